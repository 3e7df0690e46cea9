using Microsoft.Extensions.Logging;

namespace OnlineSme.Ingest.Context;

internal static partial class Log
{
    [LoggerMessage(1, LogLevel.Information, "Created experiment {Experiment}")]
    public static partial void Created(this ILogger logger, string experiment);

    [LoggerMessage(2, LogLevel.Information, "Restored experiment {Experiment} in run {Run} with {Shots} shots")]
    public static partial void Restored(this ILogger logger, string experiment, long run, long shots);

    [LoggerMessage(3, LogLevel.Information, "Experiment {Experiment} began run {Run}")]
    public static partial void RunBegan(this ILogger logger, string experiment, long run);

    [LoggerMessage(4, LogLevel.Information, "Deleted experiment {Experiment}")]
    public static partial void Deleted(this ILogger logger, string experiment);

    [LoggerMessage(5, LogLevel.Error, "Experiment {Experiment} has stopped; what it acknowledged is safe in the store")]
    public static partial void Failed(this ILogger logger, string experiment, Exception error);

    [LoggerMessage(6, LogLevel.Debug, "Source {Source} opened a stream to {Experiment}")]
    public static partial void SourceOpened(this ILogger logger, string source, string experiment);

    [LoggerMessage(7, LogLevel.Warning, "Experiment {Experiment} has rejected {Total} row(s) in this run. {Code}: {Reason}")]
    public static partial void Rejecting(this ILogger logger, string experiment, long total, string code, string reason);

    [LoggerMessage(8, LogLevel.Error, "Shots cannot be acknowledged until the store can be written again. {Reason}")]
    public static partial void StoreFailing(this ILogger logger, string reason);

    [LoggerMessage(9, LogLevel.Information, "The store can be written again")]
    public static partial void StoreRecovered(this ILogger logger);

    [LoggerMessage(10, LogLevel.Warning, "The raw archive is paused, and shots are counted without it: {Reason}")]
    public static partial void ArchivePaused(this ILogger logger, string reason);

    [LoggerMessage(11, LogLevel.Warning, "Experiment {Experiment} did not drain in time; its sources will resend the rest")]
    public static partial void NotDrained(this ILogger logger, string experiment);

    [LoggerMessage(
        12, LogLevel.Warning,
        "The store has gone back: experiment {Experiment} had reached run {Lost}. It ends run {Ended} and goes on in run {Run}")]
    public static partial void WentPastLostRuns(this ILogger logger, string experiment, long lost, long ended, long run);

    [LoggerMessage(
        13, LogLevel.Warning, "The store has gone back: experiment {Experiment} has lost {Rows} row(s) of source {Source}")]
    public static partial void ForgotRows(this ILogger logger, string experiment, long rows, string source);
}
