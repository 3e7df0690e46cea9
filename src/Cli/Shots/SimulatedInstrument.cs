using System.Diagnostics;
using System.Numerics.Tensors;
using OnlineSme.Cli.Arguments;
using OnlineSme.Models;
using OnlineSme.Simulation;

namespace OnlineSme.Cli.Shots;

/// <summary>A simulator dressed as an instrument: it averages shots into rows, drifts, and keeps to a rate.</summary>
internal sealed class SimulatedInstrument(Model model, double[] theta, ulong seed, int setting = 0)
{
    /// <summary>A moving parameter is held for so many shots, which the simulator makes together.</summary>
    private const int HeldShots = 32;

    private const int BlockSamples = 1 << 15;

    private readonly Simulator? simulator =
        model.HasReadout ? null : UsageException.Guard(() => new Simulator(model, theta, seed, setting));

    private readonly ReadoutSimulator? readout = model.HasReadout ? new(model, theta, seed + ((ulong)setting << 32)) : null;
    private readonly double[] current = [.. theta];
    private double[] singles = [];
    private long made, heldUntil;

    /// <summary>The shots behind each row.</summary>
    public long Averages { get; init; } = 1;

    /// <summary>Shots per second; null is as fast as possible.</summary>
    public double? Rate { get; init; }

    public IReadOnlyList<Drift> Drifts { get; init; } = [];

    /// <summary>For a readout, the points that its rows take in turn: each a setting's index, and then the controls.</summary>
    public IReadOnlyList<double[]> Points { get; init; } = [];

    /// <summary>Hears of each number of shots made, also within a long average.</summary>
    public Action<long>? OnShots { get; set; }

    private int RowLength => model.Controls.Count + model.ShotLength;

    private int BlockRows => Math.Max(1, BlockSamples / RowLength);

    /// <summary>Hands over rows of [column, sample] as they fall due, blocking in between.</summary>
    public void Run(long rows, Action<ReadOnlySpan<double>> deliver, CancellationToken stop)
    {
        var block = new double[BlockRows * RowLength];
        var clock = Stopwatch.StartNew();
        for (var done = 0L; done < rows;)
        {
            // Every row has its own moment, counted from the start, so that late wake-ups do not add up.
            var due = Rate is { } rate ? (clock.Elapsed.TotalSeconds * rate / Averages) - done : BlockRows;
            var count = (int)Math.Clamp(due, 1, Math.Min(BlockRows, rows - done));
            var next = block.AsSpan(0, count * RowLength);
            Fill(next, stop);
            done += count;
            while (done * (double)Averages / Rate - clock.Elapsed.TotalSeconds is > 0 and var wait)
            {
                stop.WaitHandle.WaitOne((int)Math.Ceiling(Math.Min(wait, 60) * 1000));
                stop.ThrowIfCancellationRequested();
            }

            deliver(next);
        }
    }

    private void Fill(Span<double> rows, CancellationToken stop)
    {
        if (readout is not null)
        {
            Sweep(readout, rows, stop);
            return;
        }

        if (Averages == 1)
        {
            Next(rows, stop);
            return;
        }

        var length = model.ShotLength;
        singles = singles.Length > 0 ? singles : new double[BlockRows * length];
        for (; !rows.IsEmpty; rows = rows[length..])
        {
            var mean = rows[..length];
            mean.Clear();
            for (var left = Averages; left > 0; left -= BlockRows)
            {
                var shots = singles.AsSpan(0, (int)Math.Min(left, BlockRows) * length);
                for (Next(shots, stop); !shots.IsEmpty; shots = shots[length..])
                {
                    TensorPrimitives.Add(mean, shots[..length], mean);
                }
            }

            TensorPrimitives.Divide(mean, Averages, mean);
        }
    }

    private void Sweep(ReadoutSimulator source, Span<double> rows, CancellationToken stop)
    {
        for (var count = model.Controls.Count; !rows.IsEmpty; rows = rows[RowLength..])
        {
            stop.ThrowIfCancellationRequested();
            heldUntil = Drifts.Count > 0 && made >= heldUntil ? made + Move() : heldUntil;
            var point = Points[(int)(made / Averages % Points.Count)];
            UsageException.Guard(() => source.At(point.AsSpan(1), setting));
            point.AsSpan(1).CopyTo(rows);
            source.Next(rows[..count], rows[count..RowLength], setting, Averages);
            made += Averages;
            OnShots?.Invoke(Averages);
        }
    }

    private void Next(Span<double> shots, CancellationToken stop)
    {
        while (!shots.IsEmpty)
        {
            stop.ThrowIfCancellationRequested();
            var count = Math.Min(shots.Length / model.ShotLength, Drifts.Count == 0 ? long.MaxValue : Move());
            var part = shots[..((int)count * model.ShotLength)];
            simulator!.Next(part);
            shots = shots[part.Length..];
            made += count;
            OnShots?.Invoke(count);
        }
    }

    /// <summary>Sets the parameters for the next shot, and returns for how many shots they hold.</summary>
    private long Move()
    {
        var from = made - (made % HeldShots);
        var to = from + HeldShots;
        foreach (var turn in Drifts.SelectMany(drift => drift.Turns))
        {
            (from, to) = turn <= made ? (Math.Max(from, turn), to) : (from, Math.Min(to, turn));
        }

        foreach (var (path, _) in Drifts)
        {
            current[path.Index] = path.ValueAt(theta[path.Index], from);
        }

        return UsageException.Guard(() =>
        {
            simulator?.SetParameters(current);
            readout?.SetParameters(current);
            return to - made;
        });
    }
}
