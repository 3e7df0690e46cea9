using Grpc.Core;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

internal static class Expect
{
    /// <summary>Only there to turn a hang into a failure.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public static Task Soon(this Task task) => task.WaitAsync(Patience);

    public static Task<T> Soon<T>(this Task<T> task) => task.WaitAsync(Patience);

    public static Task<T> Soon<T>(this AsyncUnaryCall<T> call) => call.ResponseAsync.Soon();

    /// <summary>A write fails in various ways when the server has ended the stream. Only a read gives the true status.</summary>
    public static async Task UnlessEnded(this Task write) =>
        Assert.True(await Record.ExceptionAsync(write.Soon) is null or RpcException);

    /// <summary>Checks that the call fails as the protocol says, and returns the message.</summary>
    public static async Task<string> RefusalAsync(StatusCode status, string code, Func<Task> call)
    {
        var error = await Assert.ThrowsAnyAsync<RpcException>(call);
        Assert.Equal((status, code), (error.StatusCode, error.Trailers.GetValue(ErrorCodes.Trailer)));
        return error.Status.Detail;
    }

    public static void Counts(Acknowledgement acknowledgement, long accepted = 0, long duplicates = 0, long rejected = 0) =>
        Assert.Equal(
            (accepted, duplicates, rejected), (acknowledgement.Accepted, acknowledgement.Duplicates, acknowledgement.Rejected));

    /// <summary>A fit converges to a thousandth of a standard error, so two agree to about twice that.</summary>
    public static void SameAs(Estimate batchFit, V1.Estimate live)
    {
        Assert.True(live.Reviewed);
        Assert.Equal(batchFit.Shots, live.Shots);
        foreach (var (expected, actual) in batchFit.Parameters.Zip(live.Parameters))
        {
            var error = expected.StandardError!.Value;
            Assert.Equal(expected.Value!.Value, actual.Value, 0.003 * error);
            Assert.Equal(error, actual.StandardError, 0.003 * error);
        }
    }

    /// <summary>Reads a subscription up to the first estimate that meets the condition.</summary>
    public static async Task<V1.Estimate> NextAsync(
        this AsyncServerStreamingCall<V1.Estimate> call, Func<V1.Estimate, bool> condition)
    {
        while (await call.ResponseStream.MoveNext().Soon())
        {
            if (condition(call.ResponseStream.Current))
            {
                return call.ResponseStream.Current;
            }
        }

        throw new InvalidOperationException("The subscription ended without an error.");
    }
}
