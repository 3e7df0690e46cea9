using OnlineSme.Models;
using OnlineSme.Reports.Studies;

namespace OnlineSme.Cli;

/// <summary>Has the estimator's code compiled while the server starts, ahead of the first experiment.</summary>
internal static class WarmUp
{
    public static void Start() => new Thread(FitSomething) { IsBackground = true }.Start();

    private static void FitSomething()
    {
        var model = Model.Parse(Paper.Qubit).With(new RecordFormat(Dt: 0.05, Samples: 100));
        var estimator = new Estimator(new PreparedModel(model));
        var random = new Random(1);
        for (var row = 0; row < 40; row++)
        {
            estimator.TryAdd([.. Enumerable.Range(0, model.ShotLength).Select(_ => random.NextDouble() - 0.45)]);
            estimator.Refit();
        }

        estimator.Latest();
    }
}
