using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using OnlineSme.Models;
using OnlineSme.Models.Compilation;
using OnlineSme.Models.Parsing;
using OnlineSme.Numerics;

namespace OnlineSme.Tests.Models;

/// <summary>A small model to vary, and dense views of compiled ones.</summary>
internal static class TestModel
{
    public const string Qubit = """
        [parameters]
        omega = { min = 0, max = 10 }
        gamma = { min = 0, max = 2 }
        [definitions]
        t1 = 15
        [system]
        hamiltonian = "omega / 2 * sigmax()"
        dissipators = ["sqrt(1 / t1) * sigmam()"]
        initial_state = "basis(2, 0)"
        [[channels]]
        name = "z"
        operator = "sqrt(gamma) * sigmaz()"
        [record]
        dt = 0.1
        samples = 20

        """;

    /// <summary>The qubit with pieces of its text replaced: old, new, old, new and so on.</summary>
    public static string Edit(params string[] pairs) => pairs.Chunk(2).Aggregate(Qubit, (text, pair) =>
    {
        Assert.Contains(pair[0], text, StringComparison.Ordinal);
        return text.Replace(pair[0], pair[1], StringComparison.Ordinal);
    });

    /// <summary>A model of the parameters x in [0, 3] and y in [-2, 2], with one channel.</summary>
    public static MonitoredSystem System(string system, string channel, string more = "") => Model.Parse($$"""
        [parameters]
        x = { min = 0, max = 3 }
        y = { min = -2, max = 2 }
        [system]
        {{system}}
        [[channels]]
        {{channel}}
        [record]
        dt = 0.1
        samples = 20
        {{more}}
        """).Systems[0];

    /// <summary>An expression's elements by rows, with x and y as parameters.</summary>
    public static Complex[] Value(string expression, double x = 0, double y = 0)
    {
        var sampler = new Sampler([new("x", 0, 3, x, "", false), new("y", -2, 2, y, "", false)], 1);
        var field = TomlReader.Read($"e = \"{expression}\"", "model").Required("e");
        var matrix = new Scope(sampler, []).Evaluate(new ExpressionParser().Read(field));
        return [.. sampler.Over(matrix).First().Value.Cast<Complex>()];
    }

    public static double[] Coefficients(this MonitoredSystem system, double[] theta, double time = 0)
    {
        var values = new double[system.Coefficients.Slots];
        Assert.True(system.Coefficients.CreateEvaluator().Evaluate(theta, time, values));
        return values;
    }

    public static double[] State(this MonitoredSystem system, double[] values) =>
    [
        .. Enumerable.Range(0, system.StateSize).Select(i => system.InitialState.Sum(term => values[term.Slot] * term.Value[i])),
    ];

    public static double[] Apply(this Term<SparseMatrix>[] map, double[] values, double[] state)
    {
        var image = new double[state.Length];
        Array.ForEach(map, term => term.Value.MultiplyAdd(values[term.Slot], state, image));
        return image;
    }

    public static Matrix<Complex> Dense(this Term<OperatorEntry[]>[] terms, double[] values, int size)
    {
        var matrix = Matrix<Complex>.Build.Dense(size, size);
        foreach (var (slot, entries) in terms)
        {
            Array.ForEach(entries, entry => matrix[entry.Row, entry.Column] += values[slot] * entry.Value);
        }

        return matrix;
    }

    public static Matrix<Complex> Density(double[] coordinates)
    {
        int d = (int)Math.Sqrt(coordinates.Length);
        return Matrix<Complex>.Build.Dense(d, d, (i, j) =>
            i == j ? coordinates[(i * d) + i]
            : i < j ? new Complex(coordinates[(i * d) + j], coordinates[(j * d) + i]) / Math.Sqrt(2)
            : new Complex(coordinates[(j * d) + i], -coordinates[(i * d) + j]) / Math.Sqrt(2));
    }

    public static void AssertClose(IEnumerable<Complex> expected, IEnumerable<Complex> actual, double tolerance = 1e-11)
    {
        Assert.Equal(expected.Count(), actual.Count());
        Assert.All(expected.Zip(actual), pair => Assert.True(
            (pair.First - pair.Second).Magnitude <= tolerance * (1 + pair.First.Magnitude), $"{pair.First} != {pair.Second}"));
    }

    public static void AssertClose(Matrix<Complex> expected, Matrix<Complex> actual) =>
        AssertClose(expected.ToRowMajorArray(), actual.ToRowMajorArray());
}
