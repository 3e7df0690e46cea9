using OnlineSme.Cluster.Broker;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Scheduling;

namespace OnlineSme.Cluster.Merging;

/// <summary>What an estimate says about the nodes behind it: their parts, their ages, and the warnings about them.</summary>
internal sealed class NodeReport(ClusterNode node)
{
    public const string CutOff = "cut_off";
    public const string NodeStale = "node_stale";
    public const string MissedReset = "missed_reset";
    public const string NotShared = "not_shared";
    public const string PartUnreadable = "part_unreadable";
    public const string PartialResult = "partial_result";

    /// <summary>Completes an estimate with its nodes, and adds the other nodes' counts to this node's.</summary>
    /// <param name="snapshot">The estimate of all the shots, with this node's counts of other rows.</param>
    /// <param name="others">The other nodes' parts in it.</param>
    /// <param name="warnings">To go with each estimator.</param>
    public Snapshot Complete(Snapshot snapshot, Part[] others, EstimateWarning[] warnings)
    {
        var (now, ownShots) = (Clock.Now, snapshot.Shots);
        var (rejected, duplicates, abandoned) = (snapshot.Rejected, snapshot.Duplicates, snapshot.Abandoned);
        var nodes = new List<V1.Node>(others.Length + 1);
        foreach (var part in others)
        {
            if (part is { Fault: null, Entry: var entry })
            {
                // An age of 0 marks the serving node, also in the stored results.
                var age = Math.Max(now - part.CurrentAt, 1e-9);
                var name = Label(entry.Node, entry.Store);
                nodes.Add(new V1.Node { Name = name, Shots = entry.Shots, AgeSeconds = age });
                (rejected, duplicates) = (rejected + entry.Rejected, duplicates + entry.Duplicates);
                (abandoned, ownShots) = (abandoned + entry.Abandoned, ownShots - entry.Shots);
            }
        }

        nodes.Add(new V1.Node { Name = Label(node.Options.Node, node.StoreId), Shots = ownShots });
        nodes.Sort((one, other) => string.CompareOrdinal(one.Name, other.Name));
        return snapshot with
        {
            Nodes = nodes,
            Rejected = rejected,
            Duplicates = duplicates,
            Abandoned = abandoned,
            Estimates = warnings.Length == 0
                ? snapshot.Estimates
                : [.. snapshot.Estimates.Select(estimate => estimate with { Warnings = [.. estimate.Warnings, .. warnings] })],
        };

        // Nodes that share a name get the start of their store's id.
        string Label(string label, string store) =>
            others.Count(part => part.Entry.Node == label) + (node.Options.Node == label ? 1 : 0) > 1
                ? $"{label}#{store[..6]}"
                : label;
    }

    /// <summary>The warnings for a live estimate.</summary>
    /// <param name="others">The other nodes' parts of its run.</param>
    /// <param name="before">The parts that nodes left behind when they came to this run.</param>
    /// <param name="apart">Why the experiment is not shared, if it is not.</param>
    public EstimateWarning[] Live(Part[] others, IEnumerable<Part> before, string? apart)
    {
        if ((apart ?? node.Expulsion) is { } reason)
        {
            return [new(NotShared, reason, Blocking: true)];
        }

        var stale = others.Where(part => Clock.Now - part.CurrentAt > node.Options.StaleAfter.TotalSeconds).Select(part =>
            Invariant($"The part of node '{part.Entry.Node}' is {Clock.Now - part.CurrentAt:0} s old, and may lack shots."));
        var cutOff = $"This node is cut off from the broker, so it may lack shots and resets. {node.Trouble}";
        return
        [
            .. Warn(CutOff, node.IsConnected ? [] : [cutOff]),
            .. Warn(NodeStale, stale),
            .. Lasting(others, before),
        ];
    }

    /// <summary>The warnings that also go with the result of an ended run.</summary>
    public static EstimateWarning[] Lasting(Part[] parts, IEnumerable<Part> ended) =>
    [
        .. Warn(MissedReset, ended.Select(part => part.Entry).Where(entry => entry.LateShots > 0).Select(Late)),
        .. Warn(PartUnreadable, parts.Where(part => part.Fault is not null).Select(part =>
            $"The part of node '{part.Entry.Node}' is left out. Does it run the same version of sme? {part.Fault}")),
    ];

    public static V1.Warning Partial(long run, long shots, long total) => new()
    {
        Code = PartialResult,
        Message = Invariant($"This result has {shots} of the {total} shots that the nodes took in run {run}: ")
            + "a node was away, or the resets came too fast for the parts to be exchanged. Another node may have them all.",
        Blocking = true,
    };

    /// <summary>For the result of a run so old that the other nodes no longer publish their counts of it.</summary>
    public static EstimateWarning Unverifiable(PartEntry own) => new(
        PartialResult,
        Invariant($"This node missed {own.NextRun - own.Run} resets, too many to tell whether this result has all the shots ")
        + Invariant($"that the nodes took in run {own.Run}."),
        Blocking: true);

    private static string Late(PartEntry entry) =>
        Invariant($"Node '{entry.Node}' was cut off when run {entry.Run} ended. ")
        + Invariant($"Up to {entry.LateShots} of its shots came after the reset, and stay in run {entry.Run}.");

    private static EstimateWarning[] Warn(string code, IEnumerable<string> sentences) =>
        string.Join(' ', sentences) is { Length: > 0 } message ? [new(code, message, Blocking: false)] : [];
}
