using System.Globalization;
using System.Numerics;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace OnlineSme.Tests.Models;

/// <summary>Compares with what Python and QuTiP make of the same text; qutip_reference.py writes the numbers.</summary>
public partial class QutipTests
{
    private static readonly JsonElement Reference = JsonDocument.Parse(File.ReadAllText(
        Path.Combine(Repository.Root, "tests", "OnlineEstimator.Tests", "Models", "qutip_reference.json"))).RootElement;

    public static TheoryData<string> Expressions => [.. Rows("values").Select(row => Text(row, "expression")).Distinct()];

    [Theory]
    [MemberData(nameof(Expressions))]
    public void Expression_OfParametersOrOfConstants_MatchesQutip(string expression)
    {
        foreach (var row in Rows("values").Where(row => Text(row, "expression") == expression))
        {
            double[] theta = Theta(row);
            string constant = Variable().Replace(
                expression, name => string.Create(CultureInfo.InvariantCulture, $"({theta[name.Value[0] - 'x']})"));

            TestModel.AssertClose(Value(row), TestModel.Value(expression, theta[0], theta[1]));
            TestModel.AssertClose(Value(row), TestModel.Value(constant));
        }
    }

    [Fact]
    public void Generator_AppliedToTheInitialState_MatchesTheLiouvillian() => Assert.All(Rows("rates"), row =>
    {
        var jumps = row.GetProperty("jumps");
        var system = TestModel.System(
            $"hamiltonian = '{Text(row, "hamiltonian")}'\ndissipators = ['{jumps[0]}']\ninitial_state = '{Text(row, "state")}'",
            $"operator = '{jumps[1]}'\nefficiency = 0.3");
        double[] values = system.Coefficients(Theta(row));

        TestModel.AssertClose(
            Value(row), TestModel.Density(system.Generator.Apply(values, system.State(values))).ToRowMajorArray());
    });

    private static JsonElement[] Rows(string name) => [.. Reference.GetProperty(name).EnumerateArray()];

    private static string Text(JsonElement row, string name) => row.GetProperty(name).GetString()!;

    private static double[] Theta(JsonElement row) => [row.GetProperty("x").GetDouble(), row.GetProperty("y").GetDouble()];

    private static Complex[] Value(JsonElement row) =>
        [.. row.GetProperty("value").EnumerateArray().Select(z => new Complex(z[0].GetDouble(), z[1].GetDouble()))];

    [GeneratedRegex(@"\b[xy]\b(?!')")]
    private static partial Regex Variable();
}
