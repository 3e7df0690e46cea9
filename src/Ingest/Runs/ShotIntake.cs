using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.Models;
using OnlineSme.Store.Archive;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Runs;

/// <summary>
/// Settles each shot of a batch or trajectory exactly once: as accepted, duplicate or rejected. This is the hot path, and
/// allocates nothing for a good batch. For whoever holds the experiment. It calls <c>rowAdded</c> after each accepted row.
/// </summary>
internal sealed class ShotIntake(
    string experiment, Model model, ServerContext server, SourceTable sources, ArchiveWriter? archive, Action rowAdded)
{
    private const double SecondsBetweenLogs = 10;

    private readonly ShotRules rules = new(model);
    private readonly Action rowAdded = rowAdded;
    private readonly bool archives = archive is not null;
    private readonly Dictionary<(Source Source, long Number), Trajectory> trajectories = [];
    private readonly double[] scratch = new double[model.ShotLength];

    // A row with its controls, in the model's order.
    private readonly double[] ordered = new double[model.Controls.Count > 0 ? model.Controls.Count + model.ShotLength : 0];
    private readonly byte[] archiveScratch = new byte[archive is null ? 0 : model.ShotLength * sizeof(int)];
    private readonly KeyValuePair<string, object?> tag = ServerMetrics.Tag(experiment);
    private readonly long mostTrajectories =
        Math.Clamp(server.Limits.TrajectoryBytes / (model.ShotLength * sizeof(double)), 1, server.Limits.Trajectories);

    private readonly Dictionary<string, LogThrottle> logsByCode = [];
    private double nextLog;

    public int OpenTrajectories => trajectories.Count;

    public void Take(RunState run, IngestSession session, Batch batch, ReadOnlySpan<byte> data)
    {
        var to = new Account(run, session.Source, sources.Report(session));
        var refusal = rules.Check(batch, data.Length, run.Number, out var kind, out var layout);
        var (rowsBefore, end) = (run.Rows, batch.First + batch.Count);
        for (long start = batch.First, stop; start < end; start = stop)
        {
            (var settled, stop) = to.Source.Ledger.Settled.Probe(start);
            stop = Math.Min(stop, end);
            if (settled)
            {
                Repeat(to, start, stop);
            }
            else if ((CheckGaps(to.Source, start, stop) ?? refusal) is { } reason)
            {
                Reject(to, start, stop, reason);
            }
            else
            {
                to.Source.Ledger.Settled.Add(start, stop);
                var rows = new NewRows(this, to, kind, layout, data, batch.First, start, (int)(stop - start));
                run.Estimator.AddBatch(ref rows, kind.Setting, kind.Averages);
            }
        }

        to.Tally!.Settled.Add(batch.First, end);
        server.Metrics.Accepted.Add(run.Rows - rowsBefore, tag);
    }

    public void Take(RunState run, IngestSession session, Fragment fragment, ReadOnlySpan<byte> data)
    {
        var (source, number) = (session.Source, fragment.Number);
        var settled = source.Ledger.Settled.Probe(number).Contained;
        Trajectory? trajectory = null;
        var refusal = settled ? null : Assemble(run, source, fragment, data, out trajectory);
        if (!settled && refusal is null && trajectory!.Missing > 0)
        {
            return;
        }

        var to = new Account(run, source, sources.Report(session));
        to.Tally!.Settled.Add(number, number + 1);
        if (settled)
        {
            Repeat(to, number, fragment.Offset == 0 ? number + 1 : number);
        }
        else if ((refusal ?? CheckGaps(source, number, number + 1)) is { } reason)
        {
            Reject(to, number, number + 1, reason);
        }
        else
        {
            source.Ledger.Settled.Add(number, number + 1);
            var rowsBefore = run.Rows;
            var kind = trajectory!.Kind;
            var clipped = run.Clipping.Add(trajectory.Type, trajectory.Values);
            if (Settle(to, number, run.Estimator.TryAdd(trajectory.Values, kind.Setting, kind.Averages, clipped)))
            {
                Archive(kind, trajectory.Type, trajectory.Values);
                rowAdded();
            }

            server.Metrics.Accepted.Add(run.Rows - rowsBefore, tag);
        }

        Drop(source, number);
    }

    /// <summary>Abandons the trajectories that have waited too long, or whose source has retired.</summary>
    public void ExpireTrajectories(RunState run)
    {
        foreach (var ((source, number), trajectory) in trajectories.ToList())
        {
            if (source.Retired || server.Time.GetElapsedTime(trajectory.Touched) >= server.Limits.TrajectoryLifetime)
            {
                Abandon(run, source, number, trajectory);
            }
        }
    }

    /// <summary>Abandons the trajectories of a source that is about to retire.</summary>
    public void AbandonAll(RunState run, Source retiring)
    {
        foreach (var ((source, number), trajectory) in trajectories.Where(entry => entry.Key.Source == retiring).ToList())
        {
            Abandon(run, source, number, trajectory);
        }
    }

    private Refusal? Assemble(RunState run, Source source, Fragment fragment, ReadOnlySpan<byte> data, out Trajectory? trajectory)
    {
        trajectory = trajectories.GetValueOrDefault((source, fragment.Number));
        if ((rules.Check(fragment, data.Length, run.Number, out var kind, out var layout)
            ?? ShotRules.CheckRun(trajectory?.Kind.Run ?? run.Number, run.Number)) is { } refusal)
        {
            return refusal;
        }

        if (trajectory is null && trajectories.Count >= mostTrajectories)
        {
            return new Refusal(
                RejectionCodes.Limit,
                Invariant($"The experiment has reached its limit of {mostTrajectories} unfinished trajectories."));
        }

        trajectory ??= trajectories[(source, fragment.Number)] = new Trajectory(
            kind, layout.Type, layout.Columns, model.Record.Samples);
        if (trajectory.Kind != kind)
        {
            return new Refusal(RejectionCodes.Inconsistent, "The fragments of a trajectory must agree on setting and averages.");
        }

        trajectory.Fill(layout.Read(data, 0, scratch), fragment.Offset, layout.Type);
        trajectory.Touched = server.Time.GetTimestamp();
        return null;
    }

    private void Abandon(RunState run, Source source, long number, Trajectory trajectory)
    {
        // The shot may since have come whole, in a batch.
        if (!source.Ledger.Settled.Probe(number).Contained)
        {
            var to = new Account(run, source, source.Session is { } session ? sources.Report(session) : null);
            var reason = Invariant(
                $"The trajectory was never finished: {trajectory.Missing} of {model.Record.Samples} samples are missing.");
            Reject(to, number, number + 1, new Refusal(RejectionCodes.Abandoned, reason));
            to.Tally?.Settled.Add(number, number + 1);
        }

        Drop(source, number);
    }

    private void Drop(Source source, long number)
    {
        if (trajectories.Remove((source, number), out var trajectory))
        {
            trajectory.Dispose();
        }
    }

    /// <summary>Counts the estimator's verdict on a row. True if it took the row.</summary>
    private bool Settle(Account to, long number, string? rejection)
    {
        if (rejection is not null)
        {
            Reject(to, number, number + 1, new Refusal(RejectionCodes.BadValues, rejection));
            return false;
        }

        to.Run.CountAccepted();
        to.Tally!.Accept(1);
        return true;
    }

    private void Archive(RowKind kind, SampleType type, ReadOnlySpan<double> row) => archive?.Append(
        new ArchiveKey(kind.Run, model.Settings[kind.Setting], kind.Averages, type.Dtype()),
        SampleKernels.Narrow(type, row, archiveScratch));

    private Refusal? CheckGaps(Source source, long start, long end) =>
        HasRoom(source, start, end) ? null : new Refusal(
            RejectionCodes.Limit,
            Invariant($"The shot numbers have reached the limit of {server.Limits.Gaps} gaps. Number shots 0, 1, 2, ..."));

    private bool HasRoom(Source source, long start, long end) =>
        source.Ledger.Settled.Ranges.Count <= server.Limits.Gaps || source.Ledger.Settled.Touches(start, end);

    private void Reject(Account to, long start, long end, Refusal refusal)
    {
        // A rejection that no client hears of leaves the number free, so that the shot can still be sent.
        if (to.Tally is not null && HasRoom(to.Source, start, end))
        {
            to.Source.Ledger.Reject(start, end, refusal.Code);
        }

        to.Tally?.Reject(start, end, refusal);
        to.Run.CountRejected(end - start, refusal.Code == RejectionCodes.Abandoned);
        server.Metrics.Rejected.Add(end - start, tag, new("code", refusal.Code));
        if (Clock.Now >= nextLog && LogOf(refusal.Code).Allows())
        {
            nextLog = Clock.Now + SecondsBetweenLogs;
            server.Logger.Rejecting(experiment, to.Run.Rejected, refusal.Code, refusal.Reason);
        }
    }

    /// <summary>A feedback loop has late shots at every reset, which must not hide another cause.</summary>
    private LogThrottle LogOf(string code) => logsByCode.GetValueOrDefault(code) ?? (logsByCode[code] = new(server.Time));

    /// <summary>Answers for numbers that were settled before.</summary>
    private void Repeat(Account to, long start, long end)
    {
        var duplicates = end - start;
        foreach (var earlier in to.Source.Ledger.Rejections)
        {
            var (from, until) = (Math.Max(start, earlier.Start), Math.Min(end, earlier.End));
            if (from < until)
            {
                to.Tally!.Reject(
                    from, until, new Refusal(earlier.Code, $"The shot was rejected when it was first sent ({earlier.Code})."));
                duplicates -= until - from;
            }
        }

        to.Tally!.Skip(duplicates);
        to.Run.CountDuplicates(duplicates);
        server.Metrics.Duplicates.Add(duplicates, tag);
    }

    /// <summary>The three places where the fate of a shot is noted. There is no tally while the source has no stream.</summary>
    private readonly record struct Account(RunState Run, Source Source, Tally? Tally);

    /// <summary>The consecutive rows of a batch, from the number <c>start</c> on, that were not settled before.</summary>
    private readonly ref struct NewRows(
        ShotIntake intake, Account to, RowKind kind, SampleLayout layout, ReadOnlySpan<byte> data, long first, long start,
        int count) : IRowBatch
    {
        private readonly ReadOnlySpan<byte> data = data;

        public int Count => count;

        public ReadOnlySpan<double> Read(int index) => Whole(index)[intake.rules.ControlPlaces.Length..];

        public ReadOnlySpan<double> Controls(int index) =>
            intake.ordered.Length == 0 ? [] : Whole(index)[..intake.rules.ControlPlaces.Length];

        public ReadOnlySpan<TCount> Counts<TCount>(int index)
            where TCount : unmanaged => layout.Counts<TCount>(data, (int)(start - first) + index);

        public bool IsClipped(int index, ReadOnlySpan<double> row) =>
            to.Run.Clipping.Add(layout, data, (int)(start - first) + index, row);

        public void Settle(int index, string? rejection)
        {
            if (intake.Settle(to, start + index, rejection))
            {
                intake.Archive(kind, layout.Type, intake.archives ? Whole(index) : []);
                intake.rowAdded();
            }
        }

        private ReadOnlySpan<double> Whole(int index)
        {
            var places = intake.rules.ControlPlaces;
            var row = layout.Read(data, (int)(start - first) + index, places.Length == 0 ? intake.scratch : intake.ordered);
            if (places.Length == 0)
            {
                return row;
            }

            // Float64 rows are read where they lie, so this does not overwrite them.
            row.CopyTo(intake.ordered);
            for (var i = 0; i < places.Length; i++)
            {
                intake.ordered[places[i]] = row[i];
            }

            return intake.ordered;
        }
    }
}
