using System.Numerics.Tensors;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Reports.Studies;

/// <summary>
/// Simulates one setting's shots in every record format of a study. Where a format's bins are exactly sums of the finest
/// bins, it sees the same paths as they do; any other format is simulated by itself.
/// </summary>
internal sealed class ShotSampler
{
    private readonly Action<Span<double>> _finest;
    private readonly Action<Span<double>>?[] _own;
    private readonly double[] _fine;
    private readonly double[] _offsets;
    private readonly bool _isCurrent;

    public ShotSampler(Study study, ulong seed, int setting)
    {
        RecordFormat fine = study.Records.MaxBy(record => record.Samples)!;
        MonitoredSystem system = study.Model.Systems[setting];
        bool drawnOffsets = (system.Spread?.Draws ?? [])
            .Any(draw => system.Columns.Any(column => system.Coefficients.DependsOnDraw(column.Offset, draw.Index)));
        bool SharesPaths(RecordFormat record) => record == fine || (fine.Samples % record.Samples == 0
            && system.MovingOffsets is null && !drawnOffsets
            && (study.EulerStep is not null || record.Timing == RecordTiming.Average));

        Action<Span<double>> Simulate(RecordFormat record)
        {
            Model model = study.Model.With(new EstimationOptions()).With(record);
            return study.EulerStep is { } step
                ? new EulerSimulator(model, study.Truth, seed, step, setting).Next
                : new Simulator(model, study.Truth, seed, setting).Next;
        }

        _finest = Simulate(fine);
        _own = [.. study.Records.Select(record => SharesPaths(record) ? null : Simulate(record))];
        _fine = new double[study.Model.Columns.Count * fine.Samples];
        _isCurrent = fine.Values == RecordValues.Current;

        var coefficients = new Coefficients(study.Model, setting, study.Truth);
        double[] values = coefficients.At(fine.Dt / 2);
        _offsets = Array.ConvertAll(system.Converters, converter => values[system.Columns[converter.Column].Offset]);
    }

    /// <summary>Fills one shot in each format, as [column, sample].</summary>
    public void Next(double[][] shots)
    {
        _finest(_fine);
        for (int record = 0; record < shots.Length; record++)
        {
            if (_own[record] is { } simulate)
            {
                simulate(shots[record]);
            }
            else
            {
                Merge(shots[record]);
            }
        }
    }

    // A sample holds the offset once, however wide its bin.
    private void Merge(double[] shot)
    {
        (int bins, int samples) = (_fine.Length / shot.Length, shot.Length / _offsets.Length);
        if (bins == 1)
        {
            _fine.CopyTo(shot, 0);
            return;
        }

        for (int at = 0; at < shot.Length; at++)
        {
            double sum = TensorPrimitives.Sum<double>(_fine.AsSpan(at * bins, bins));
            shot[at] = _isCurrent ? sum / bins : sum - ((bins - 1) * _offsets[at / samples]);
        }
    }
}
