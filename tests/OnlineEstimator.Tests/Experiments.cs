using System.Collections.Concurrent;
using System.Globalization;
using OnlineSme.Dynamics;
using OnlineSme.Models;
using OnlineSme.Numerics;
using OnlineSme.Records;
using OnlineSme.Simulation;

namespace OnlineSme.Tests;

/// <summary>Models, shots and fits that the estimator's tests share.</summary>
internal static class Experiments
{
    private static readonly ConcurrentDictionary<string, Lazy<PreparedModel>> Prepared = new();

    public static double[] Truth => [1.2, 0.7];

    /// <summary>The paper's qubit, recorded for a time of 5.</summary>
    public static string Qubit(
        int samples = 50,
        string alpha = "min = 0, max = 10",
        string beta = "min = 0, max = 10",
        string hamiltonian = "alpha / 2 * sigmax()",
        string channel = "",
        string more = "") => string.Create(CultureInfo.InvariantCulture, $$"""
        [parameters]
        alpha = { {{alpha}} }
        beta = { {{beta}} }
        [system]
        hamiltonian = "{{hamiltonian}}"
        initial_state = "basis(2, 0)"
        [[channels]]
        operator = "beta * sigmaz()"
        {{channel}}
        [record]
        dt = {{5.0 / samples}}
        samples = {{samples}}
        {{more}}
        """);

    public static string CaseModel(string name) => File.ReadAllText(Repository.Case($"{name}/model.toml"));

    public static PreparedModel Prepare(string text) => Prepared.GetOrAdd(text, _ => new(() => new(Model.Parse(text)))).Value;

    public static double[][] Simulate(string text, double[] theta, int count, ulong seed, int setting = 0)
    {
        Model model = Model.Parse(text);
        var shots = new double[count * model.ShotLength];
        new Simulator(model, theta, seed, setting).Next(shots);
        return [.. shots.Chunk(model.ShotLength)];
    }

    public static double[][] Read(string path, string text)
    {
        Model model = Model.Parse(text);
        using ShotReader reader = ShotReader.Open(path, RecordShape.Of(model));
        var shots = new double[reader.Rows * model.ShotLength];
        for (int rows = 0; rows < reader.Rows;)
        {
            rows += reader.Read(shots.AsSpan(rows * model.ShotLength), new bool[reader.Rows - rows]);
        }

        return [.. shots.Chunk(model.ShotLength)];
    }

    public static Estimator Feed(this Estimator estimator, IEnumerable<double[]> rows, int setting = 0, long averages = 1)
    {
        foreach (double[] row in rows)
        {
            Assert.Null(estimator.TryAdd(row, setting, averages));
        }

        return estimator;
    }

    public static Estimate Fit(string text, IEnumerable<double[]> rows, long averages = 1) =>
        new Estimator(Prepare(text)).Feed(rows, 0, averages).Fit();

    public static double[] Mean(IReadOnlyList<double[]> rows) => [.. rows[0].Select((_, j) => rows.Average(row => row[j]))];

    public static double[][] Averaged(double[][] shots, int averages) => [.. shots.Chunk(averages).Select(Mean)];

    public static string[] Codes(this Estimate estimate) => [.. estimate.Warnings.Select(warning => warning.Code).Order()];

    public static string Message(this Estimate estimate, string code) =>
        Assert.Single(estimate.Warnings, w => w.Code == code).Message;

    /// <summary>The mean record, and below it its derivative by each parameter, in the units of the stored samples.</summary>
    public static double[][] MeanRecordAt(Model model, double[] theta, int setting = 0)
    {
        var box = new ParameterBox(model.Parameters);
        var equations = new SettingModel(model.Systems[setting], model.Record, box);
        var mean = new MeanRecord(equations);
        AlignedMatrix result = mean.NewResult();
        Assert.True(mean.Evaluate(box.ToUnit(theta), result));
        return [.. Enumerable.Range(0, result.Rows).Select(row => Enumerable.Range(0, equations.Columns)
            .SelectMany(k => equations.FrontEnd.Column(result.Row(row), k).ToArray().Select(x => x * equations.FrontEnd.Units[k]))
            .Select(value => row == 0 ? value : value / box.Widths[row - 1]).ToArray())];
    }

    public static void AssertClose(IReadOnlyList<double> expected, IReadOnlyList<double> actual, double relative)
    {
        Assert.Equal(expected.Count, actual.Count);
        double size = expected.Max(Math.Abs), error = expected.Zip(actual, (one, other) => Math.Abs(one - other)).Max();
        Assert.True(error <= relative * size, $"Off by {error:g3}, where the largest value is {size:g3}.");
    }

    /// <summary>Values agree to a share of the standard error, and the errors to the same share.</summary>
    public static void AssertSame(Estimate expected, Estimate actual, double share = 1e-4)
    {
        Assert.Equal(expected.Shots, actual.Shots);
        foreach (var (one, other) in expected.Parameters.Zip(actual.Parameters))
        {
            Assert.Equal(one.Value!.Value, other.Value!.Value, share * one.StandardError!.Value);
            Assert.Equal(one.StandardError.Value, other.StandardError!.Value, share * one.StandardError.Value);
        }
    }

    /// <summary>Fails by chance once in 16,000 times for each parameter.</summary>
    public static void AssertNear(double[] truth, Estimate estimate) =>
        Assert.All(estimate.Parameters.Zip(truth), pair => Assert.InRange(pair.First.Studentise(pair.Second)!.Value, -4, 4));
}
