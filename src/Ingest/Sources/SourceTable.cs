using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Requests;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Sources;

/// <summary>
/// An experiment's sources and their streams, and what about them is still to be committed. It can forget a retired source
/// because a client that comes back says that it has been here: one that is then unknown has retired, unless the store went back.
/// </summary>
internal sealed class SourceTable(ServerContext server, IEnumerable<StoredSource> stored)
{
    private readonly Dictionary<string, Source> sources = stored.ToDictionary(source => source.Id, Decode);
    private readonly HashSet<IngestSession> connected = [];
    private readonly HashSet<IngestSession> owed = [];
    private readonly HashSet<string> changed = [];
    private readonly DateTimeOffset started = server.Time.GetUtcNow();

    public int ConnectedCount => connected.Count;

    public bool HasChanges => changed.Count > 0 || owed.Count > 0;

    /// <summary>Starts a stream, in place of any other that the source has.</summary>
    public IngestSession Open(Open request, Receipt receipt, long lostRun)
    {
        var source = sources.GetValueOrDefault(request.Source);
        if (source?.Retired ?? MayHaveRetired(request, receipt))
        {
            throw new RequestException(
                ErrorCodes.SourceRetired,
                $"The source '{request.Source}' has retired, so its shots cannot be resent. Send new shots under a new source.");
        }

        source ??= Add(request.Source);
        if (source.Session is { } older)
        {
            Disconnect(older);
            older.End(new RequestException(ErrorCodes.Superseded, "A newer stream has opened with the same source."));
        }

        var session = source.Session = new IngestSession(source)
        {
            LostRun = lostRun,
            Forgotten = Math.Max(0, receipt.Settled - source.Ledger.Settled.Count),
        };
        connected.Add(session);
        Report(session);
        return session;
    }

    /// <summary>Where to note what becomes of a stream's shots. The stream hears of it after the next commit.</summary>
    public Tally Report(IngestSession session)
    {
        if (session.Uncommitted is null)
        {
            owed.Add(session);
            Touch(session.Source);
        }

        return session.Uncommitted ??= new Tally();
    }

    /// <summary>Takes no more from a stream. It ends after the next commit, with that error or with none.</summary>
    public void Close(IngestSession session, RequestException? error)
    {
        var tally = Report(session);
        (tally.IsLast, tally.Error) = (true, error);
        Disconnect(session);
    }

    public void Retire(Source source)
    {
        (source.Retired, source.Ledger) = (true, new ShotLedger());
        Touch(source);
        if (sources.Values.Count(other => other.Retired) > server.Limits.Sources)
        {
            var oldest = sources.Values.Where(other => other.Retired && other != source).MinBy(other => other.LastSeen)!;
            sources.Remove(oldest.Id);
            changed.Add(oldest.Id);
        }
    }

    public void RetireIdle()
    {
        // The server may have been the one that was away, so after a start every source gets time to come back.
        var now = server.Time.GetUtcNow();
        if (now - started > TimeSpan.FromHours(1))
        {
            Idle().Where(source => now - source.LastSeen > server.Limits.SourceLifetime).ToList().ForEach(Retire);
        }
    }

    /// <summary>Makes the next commit send every stream an acknowledgement.</summary>
    public void ReportToAll()
    {
        foreach (var session in connected)
        {
            Report(session);
        }
    }

    /// <summary>Ends every stream now, and drops the acknowledgements that it was owed.</summary>
    public void EndAll(RequestException error)
    {
        foreach (var session in connected.Union(owed).ToList())
        {
            Disconnect(session);
            session.End(error);
        }

        owed.Clear();
    }

    /// <summary>Moves what has changed into a checkpoint, and gives the reports to deliver once that is on disk.</summary>
    public Checkpoint TakeChanges(Checkpoint checkpoint, out List<(IngestSession Session, Tally Tally)> reports)
    {
        reports = [];
        foreach (var session in owed)
        {
            session.Uncommitted!.Receipt = Receipt.Of(session.Source);
            reports.Add((session, session.Uncommitted));
            session.Uncommitted = null;
        }

        checkpoint = checkpoint with
        {
            Sources = [.. changed.Select(sources.GetValueOrDefault).OfType<Source>().Select(Encode)],
            ForgottenSources = [.. changed.Where(id => !sources.ContainsKey(id))],
        };
        owed.Clear();
        changed.Clear();
        return checkpoint;
    }

    /// <summary>Takes back the changes of a checkpoint that failed, so that the next one holds them.</summary>
    public void KeepChanges(Checkpoint failed) =>
        changed.UnionWith(failed.Sources.Select(source => source.Id).Concat(failed.ForgottenSources));

    private static Source Decode(StoredSource source) =>
        new(source.Id) { Ledger = ShotLedger.Decode(source.Ledger), LastSeen = source.LastSeen, Retired = source.Retired };

    private static StoredSource Encode(Source source) => new(source.Id, source.LastSeen, source.Retired, source.Ledger.Encode());

    /// <summary>
    /// For a source that is unknown here. It is dropped only once a full table of others has retired after it. Short of that,
    /// the store dates from before it came, and has none of its shots to count twice.
    /// </summary>
    private bool MayHaveRetired(Open request, Receipt receipt)
    {
        if (request.StoreId.Length == 0)
        {
            return false;
        }

        var retiredSince = sources.Values.Count(other => other.Retired && Receipt.Of(other).Seen >= receipt.Seen);
        return request.ExperimentId.Length == 0 || retiredSince >= server.Limits.Sources;
    }

    private IEnumerable<Source> Idle() => sources.Values.Where(source => source is { Retired: false, Session: null });

    private Source Add(string id)
    {
        if (sources.Values.Count(source => !source.Retired) >= server.Limits.Sources)
        {
            Retire(Idle().MinBy(source => source.LastSeen) ?? throw new RequestException(
                ErrorCodes.Limit,
                Invariant($"The experiment has reached its limit of {server.Limits.Sources} connected sources.")));
        }

        return sources[id] = new Source(id);
    }

    private void Disconnect(IngestSession session)
    {
        if (connected.Remove(session))
        {
            session.Source.Session = null;
            session.Source.LastSeen = server.Time.GetUtcNow();
        }
    }

    private void Touch(Source source)
    {
        source.LastSeen = server.Time.GetUtcNow();
        changed.Add(source.Id);
    }
}
