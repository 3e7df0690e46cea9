using OnlineSme.Simulation;

namespace OnlineSme.Reports.Studies;

/// <summary>One run of a study with a readout. Its rows take the sweep's points in turn, or follow suggestions.</summary>
internal static class SweepReplication
{
    /// <summary>The outcomes, as [0, number of shots].</summary>
    public static Outcome[,] Run(
        Study study, PreparedModel prepared, ReadoutSimulator like, int index, Action<long> advance, CancellationToken stop)
    {
        ulong seed = RandomBits.Key(study.Seed, index);
        var estimator = new Estimator(prepared.WithPriorValues(Replication.DrawPriors(study, seed)));
        var simulator = new ReadoutSimulator(like, seed);
        var outcomes = new Outcome[1, study.Shots.Count];
        double[] point = [], row = new double[study.Model.ShotLength];
        for (int size = 0; size < study.Shots.Count; size++)
        {
            long before = estimator.Shots;
            for (long rows = before / study.Averages; estimator.Shots < study.Shots[size]; rows++)
            {
                stop.ThrowIfCancellationRequested();
                if (study.Suggestions is not var (target, each))
                {
                    point = study.Points[(int)(rows % study.Points.Count)];
                }
                else if (rows % each == 0)
                {
                    SweepPoint next = estimator.Suggest(target)[0];
                    point = [study.Model.SettingIndex(next.Setting), .. next.Controls];
                }

                simulator.Next(point.AsSpan(1), row, (int)point[0], study.Averages);
                estimator.AddAt(point.AsSpan(1), row, (int)point[0], study.Averages);
            }

            outcomes[0, size] = Outcome.Of(estimator.Fit(), study.Model, study.Truth);
            advance(estimator.Shots - before);
        }

        return outcomes;
    }
}
