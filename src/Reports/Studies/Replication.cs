using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;
using OnlineSme.Simulation;

namespace OnlineSme.Reports.Studies;

/// <summary>One run of a study: streams its own shots through one estimator for each record format.</summary>
internal sealed class Replication
{
    private const int ShotsPerReport = 64;

    // The simulators number their uses of a seed from 0 up.
    private const int PriorUse = -2;

    private readonly Study _study;
    private readonly Estimator[] _estimators;
    private readonly ShotSampler[] _samplers;
    private readonly double[][] _shot;
    private readonly double[][] _row;

    public Replication(Study study, PreparedModel[] prepared, int index)
    {
        _study = study;
        ulong seed = RandomBits.Key(study.Seed, index);
        double[] priors = DrawPriors(study, seed);
        _estimators = Array.ConvertAll(prepared, model => new Estimator(model.WithPriorValues(priors)));
        _shot = Array.ConvertAll(prepared, model => new double[model.Model.ShotLength]);
        _row = Array.ConvertAll(prepared, model => new double[model.Model.ShotLength]);
        _samplers = [.. study.Model.Settings.Select((_, setting) => new ShotSampler(study, seed, setting))];
    }

    /// <summary>The outcomes, as [record, number of shots]. Settings take turns, row by row.</summary>
    public Outcome[,] Run(Action<long> advance, CancellationToken stop)
    {
        var outcomes = new Outcome[_estimators.Length, _study.Shots.Count];
        long shots = 0;
        for (int size = 0; size < _study.Shots.Count; size++)
        {
            while (shots < _study.Shots[size])
            {
                int setting = (int)(shots / _study.Averages % _samplers.Length);
                Array.ForEach(_row, row => Array.Clear(row));
                for (long i = 0; i < _study.Averages; i++)
                {
                    stop.ThrowIfCancellationRequested();
                    AddShotToRow(setting);
                    if (++shots % ShotsPerReport == 0)
                    {
                        advance(ShotsPerReport);
                    }
                }

                FitRow(setting);
            }

            for (int record = 0; record < _estimators.Length; record++)
            {
                outcomes[record, size] = Outcome.Of(_estimators[record].Fit(_study.Estimator), _study.Model, _study.Truth);
            }
        }

        advance(shots % ShotsPerReport);
        return outcomes;
    }

    // A prior is a measurement, which a replication must repeat as it does the shots. Otherwise its error would never show.
    public static double[] DrawPriors(Study study, ulong seed)
    {
        ulong key = RandomBits.Key(seed, PriorUse);
        return [.. study.Model.Parameters.Select((parameter, a) =>
            study.Truth[a] + ((parameter.Prior?.Error ?? 0) * Normal.InvCDF(0, 1, RandomBits.Uniform(key, a, 0))))];
    }

    private void AddShotToRow(int setting)
    {
        _samplers[setting].Next(_shot);
        for (int record = 0; record < _row.Length; record++)
        {
            TensorPrimitives.MultiplyAdd(_shot[record], 1.0 / _study.Averages, _row[record], _row[record]);
        }
    }

    private void FitRow(int setting)
    {
        for (int record = 0; record < _row.Length; record++)
        {
            if (_estimators[record].TryAdd(_row[record], setting, _study.Averages) is { } reason)
            {
                throw new ArgumentException($"The estimator rejects the shots that the model gives here: {reason}.");
            }
        }
    }
}
