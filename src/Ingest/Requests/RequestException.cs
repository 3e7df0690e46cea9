using Grpc.Core;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Requests;

/// <summary>
/// A refusal, with a message for people. It is an <see cref="RpcException"/>, so a gRPC service need not catch it.
/// </summary>
/// <param name="code">One of <see cref="ErrorCodes"/>.</param>
/// <param name="message">The cause.</param>
internal sealed class RequestException(string code, string message)
    : RpcException(
        new Status(StatusOf(code), Shorten(message, LongestDetail)), new Metadata { { ErrorCodes.Trailer, code } }, message)
{
    /// <summary>A status travels in a header, and some clients drop a call whose headers exceed 8 kB.</summary>
    private const int LongestDetail = 1500;

    public string Code => code;

    public static RequestException BadRequest(string message) => new(ErrorCodes.BadRequest, message);

    public static RequestException ShuttingDown() => new(ErrorCodes.ShuttingDown, "The server is shutting down.");

    public static RequestException Deleted(string name) => new(ErrorCodes.NoExperiment, $"The experiment '{name}' was deleted.");

    public static RequestException StoreFailed(StoreException error) => new(ErrorCodes.StoreFailed, error.Message);

    public static RequestException OutOfMemory() => new(
        ErrorCodes.OutOfMemory,
        Invariant($"The server ran out of memory: its heap has {GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 1e6:0} MB. ")
        + "Give it more, or use fewer or smaller models.");

    /// <summary>The cause of a fault, in words for a client.</summary>
    public static string Cause(Exception error) => error is OutOfMemoryException ? OutOfMemory().Message : error.Message;

    /// <summary>A client's text, made short and harmless for a message or a log.</summary>
    public static string Quote(string text) => $"'{string.Concat(Shorten(text, 80).Select(c => char.IsControl(c) ? '?' : c))}'";

    private static string Shorten(string text, int length) =>
        text.Length <= length ? text : text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)] + "...";

    private static StatusCode StatusOf(string code) => code switch
    {
        ErrorCodes.BadRequest or ErrorCodes.BadModel => StatusCode.InvalidArgument,
        ErrorCodes.ModelDiffers => StatusCode.AlreadyExists,
        ErrorCodes.NoExperiment or ErrorCodes.NoRun => StatusCode.NotFound,
        ErrorCodes.RunChanged or ErrorCodes.Superseded or ErrorCodes.Cancelled => StatusCode.Aborted,
        ErrorCodes.Limit or ErrorCodes.OutOfMemory => StatusCode.ResourceExhausted,
        ErrorCodes.StoreFailed or ErrorCodes.ShuttingDown or ErrorCodes.CutOff => StatusCode.Unavailable,
        ErrorCodes.Busy or ErrorCodes.Restoring => StatusCode.Unavailable,
        ErrorCodes.NotPrecise => StatusCode.DeadlineExceeded,
        _ => StatusCode.FailedPrecondition,
    };
}
