using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;
using OnlineSme.V1;
using Spectre.Console;
using Spectre.Console.Rendering;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>The contrast and the likelihood beside the truth.</summary>
/// <param name="truth">The simulated parameters.</param>
/// <param name="estimates">The contrast's estimate and the likelihood's.</param>
internal sealed class DemoView(double[] truth, V1.Estimate[] estimates)
{
    private readonly ShotRate rate = new();

    /// <summary>Safe on any thread.</summary>
    public void Update(V1.Estimate estimate) =>
        Volatile.Write(ref estimates[Array.FindIndex(estimates, old => old.Estimator == estimate.Estimator)], estimate);

    public IRenderable Render()
    {
        V1.Estimate[] now = [.. estimates];
        return new Rows([
            EstimateView.Line(Title(now), "bold"),
            Table(now, "±").Boxed(),
            EstimateView.Line(Comparison(now)),
            .. now.SelectMany(estimate =>
                EstimateText.Warnings(estimate).Select(warning => EstimateView.Render(warning, $"{estimate.Estimator}, "))),
        ]);
    }

    public IRenderable Status() => EstimateView.Line($"{rate.Describe(estimates[0].Shots)} Ctrl-C ends.", "dim");

    public string Plain() =>
        string.Join(Environment.NewLine, "", Title(estimates), Table(estimates, "+/-").Plain(), Comparison(estimates));

    private static string Title(V1.Estimate[] now) =>
        $"A driven qubit under continuous measurement, after {Words.Count(now[0].Shots, "shot")}";

    private static string Comparison(V1.Estimate[] now)
    {
        if (now is not [{ Usable: true } contrast, { Usable: true } likelihood])
        {
            return "Not both are usable yet.";
        }

        var gain = contrast.Parameters.Zip(
            likelihood.Parameters, (slow, fast) => Math.Pow(slow.StandardError / fast.StandardError, 2)).Min()
            * contrast.Shots / likelihood.Shots;
        return Invariant($"For the same precision, the contrast needs {gain:0} times the likelihood's shots.");
    }

    private TextTable Table(V1.Estimate[] now, string plusMinus)
    {
        var table = new TextTable(truth.Length)
            .Left("name", now[0].Parameters.Select(p => p.Name))
            .Right("truth", truth.Select(Numerals.Exact));
        foreach (var estimate in now)
        {
            var values = estimate.Parameters.Select(p => $"{EstimateText.Value(p)} {plusMinus} {EstimateText.Error(p)}");
            var misses = estimate.Parameters.Zip(truth, (p, value) => $"{Numerals.Signed(p.Studentise(value))} sd");
            table.Right(estimate.Estimator, values, bold: true).Right("off by", misses);
        }

        return table;
    }
}
