using Google.Protobuf;
using OnlineSme.Ingest.Wire;
using OnlineSme.Store;

namespace OnlineSme.Ingest.Runs;

/// <summary>Picks the snapshots that go into the history. It only keeps references; the committer encodes them.</summary>
internal sealed class HistorySampler
{
    private const double Growth = 1.05;

    private List<Snapshot> picked = [];
    private Snapshot? last;

    public bool HasPoints => picked.Count > 0;

    /// <summary>Takes a snapshot if the shots have grown by 5%, some time has passed, or its usability has changed.</summary>
    public void Offer(Snapshot snapshot, DateTimeOffset runStarted)
    {
        var step = TimeSpan.FromSeconds(Math.Max(1, (snapshot.Time - runStarted).TotalSeconds / HistoryTable.MostPoints));
        if (last?.Run != snapshot.Run
            || snapshot.Shots >= last.Shots * Growth
            || (snapshot.Shots > last.Shots && snapshot.Time - last.Time >= step)
            || snapshot.Estimates[0].Usable != last.Estimates[0].Usable
            || (snapshot.Shots == last.Shots && snapshot.Reviewed && !last.Reviewed))
        {
            if (picked.Count < HistoryTable.MostPoints)
            {
                Add(snapshot);
            }
        }
    }

    public void Add(Snapshot snapshot)
    {
        if (snapshot.Shots > 0)
        {
            picked.Add(last = snapshot);
        }
    }

    public IEnumerable<StoredEstimate> Take()
    {
        var taken = picked;
        picked = [];
        return taken.SelectMany(snapshot => Encode(snapshot, snapshot.ToHistoryPoint));
    }

    public static IEnumerable<StoredEstimate> Encode(Snapshot snapshot, Func<EstimatorKind, V1.Estimate> form) =>
        snapshot.Estimates.Select(estimate => new StoredEstimate(
            snapshot.Run, estimate.Estimator.Name(), snapshot.Shots, snapshot.Time, form(estimate.Estimator).ToByteArray()));
}
