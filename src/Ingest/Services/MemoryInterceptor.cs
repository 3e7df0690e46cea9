using Grpc.Core;
using Grpc.Core.Interceptors;
using OnlineSme.Ingest.Requests;

namespace OnlineSme.Ingest.Services;

/// <summary>Names a lack of memory in any call. gRPC would answer UNKNOWN, which clients take for a lost server.</summary>
internal sealed class MemoryInterceptor : Interceptor
{
    public override async Task<TResponse> UnaryServerHandler<TRequest, TResponse>(
        TRequest request, ServerCallContext context, UnaryServerMethod<TRequest, TResponse> continuation)
    {
        TResponse response = null!;
        await GuardAsync(async () => response = await continuation(request, context));
        return response;
    }

    public override Task ServerStreamingServerHandler<TRequest, TResponse>(
        TRequest request,
        IServerStreamWriter<TResponse> responseStream,
        ServerCallContext context,
        ServerStreamingServerMethod<TRequest, TResponse> continuation) =>
        GuardAsync(() => continuation(request, responseStream, context));

    public override Task DuplexStreamingServerHandler<TRequest, TResponse>(
        IAsyncStreamReader<TRequest> requestStream,
        IServerStreamWriter<TResponse> responseStream,
        ServerCallContext context,
        DuplexStreamingServerMethod<TRequest, TResponse> continuation) =>
        GuardAsync(() => continuation(requestStream, responseStream, context));

    private static async Task GuardAsync(Func<Task> call)
    {
        try
        {
            await call();
        }
        catch (OutOfMemoryException)
        {
            throw RequestException.OutOfMemory();
        }
    }
}
