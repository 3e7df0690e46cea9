using Grpc.Core;
using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>The server refused a call, or could not be reached. The message names the cause.</summary>
public class LabException : Exception
{
    /// <summary>The <see cref="Code"/> when no server answered.</summary>
    public const string Unreachable = "unreachable";

    internal LabException(StatusCode status, string code, string message, Exception? cause = null)
        : base(message, cause) => (Status, Code) = (status, code);

    /// <summary>The gRPC status.</summary>
    public StatusCode Status { get; }

    /// <summary>One of <see cref="ErrorCodes"/>, or <see cref="Unreachable"/>; empty if the server gave none.</summary>
    public string Code { get; }

    /// <summary>Whether the same call may well succeed a little later.</summary>
    public bool IsTransient =>
        Code is Unreachable or ErrorCodes.ShuttingDown or ErrorCodes.StoreFailed or ErrorCodes.Busy or ErrorCodes.Restoring;
}

/// <summary>The server rejected some shots. The others were counted, and the source goes on working.</summary>
public sealed class ShotsRejectedException : LabException
{
    internal ShotsRejectedException(long count, IReadOnlyList<Rejection> rejections)
        : base(StatusCode.InvalidArgument, rejections[0].Code, FormattableString.Invariant(
            $"The server rejected {count:N0} of the shots, from number {rejections[0].First}: {rejections[0].Reason}"))
        => (Count, Rejections) = (count, rejections);

    /// <summary>How many shots were rejected since the last flush.</summary>
    public long Count { get; }

    /// <summary>The first hundred reasons.</summary>
    public IReadOnlyList<Rejection> Rejections { get; }
}
