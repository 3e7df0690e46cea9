using Microsoft.Extensions.Logging;

namespace OnlineSme.Cluster;

internal static partial class ClusterLog
{
    [LoggerMessage(40, LogLevel.Information, "Node {Node} has joined the bucket {Bucket} at {Url}")]
    public static partial void Joined(this ILogger logger, string node, string bucket, string url);

    [LoggerMessage(41, LogLevel.Warning, "Cut off from the broker at {Url}; shots are still taken, and shared later. {Reason}")]
    public static partial void CutOff(this ILogger logger, string url, string reason);

    [LoggerMessage(42, LogLevel.Error, "This node has left the cluster. {Reason}")]
    public static partial void Expelled(this ILogger logger, string reason);

    [LoggerMessage(43, LogLevel.Warning, "Experiment {Experiment} is not shared. {Reason}")]
    public static partial void NotShared(this ILogger logger, string experiment, string reason);

    [LoggerMessage(
        44, LogLevel.Warning, "Experiment {Experiment} missed a reset; up to {Shots} shots taken after it stay in run {Run}")]
    public static partial void MissedReset(this ILogger logger, string experiment, long shots, long run);

    [LoggerMessage(45, LogLevel.Warning, "Experiment {Experiment} cannot follow the cluster for now. {Reason}")]
    public static partial void NotFollowing(this ILogger logger, string experiment, string reason);

    [LoggerMessage(46, LogLevel.Warning, "The key {Key} of the bucket is ignored: this version cannot read it")]
    public static partial void Unreadable(this ILogger logger, string key);

    [LoggerMessage(
        47, LogLevel.Warning, "The store has {Shots} shots of {Experiment}, but once published {Published}. Is it a backup?")]
    public static partial void StoreWentBack(this ILogger logger, long shots, string experiment, long published);
}
