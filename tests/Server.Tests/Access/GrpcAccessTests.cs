using System.Net;
using Grpc.Core;
using Grpc.Health.V1;
using Grpc.Reflection.V1;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class GrpcAccessTests
{
    private static readonly string[] Writes =
    [
        "onlinesme.v1.Experiments/Create", "onlinesme.v1.Experiments/Reset", "onlinesme.v1.Experiments/Delete",
        "onlinesme.v1.Ingest/Stream", "onlinesme.v1.Monitor/AddedLater",
    ];

    private static readonly string[] Calls =
    [
        .. new[] { Experiments.Descriptor, V1.Ingest.Descriptor, V1.Monitor.Descriptor, ServerReflection.Descriptor }
            .SelectMany(service => service.Methods.Select(method => $"{service.FullName}/{method.Name}")),
        "grpc.health.v1.Health/Watch", "onlinesme.v1.Monitor/AddedLater",
    ];

    [Theory]
    [InlineData(null)]
    [InlineData("wrong-0123456789abcdef")]
    [InlineData("read-0123456789abcde")]
    [InlineData(WebServer.WriteToken + "0")]
    public async Task EveryCall_WithoutAKnownToken_IsRefused(string? token)
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        var channel = server.Grpc(token);

        foreach (var call in Calls)
        {
            await Expect.RefusalAsync(StatusCode.Unauthenticated, ErrorCodes.Unauthenticated, () => CallAsync(channel, call));
        }

        Assert.DoesNotContain("0123456789", server.Log, StringComparison.Ordinal);
    }

    [Fact]
    public async Task ReadToken_OpensTheReadingCallsAndNoOther()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        var channel = server.Grpc(WebServer.ReadToken);

        foreach (var call in Calls)
        {
            var status = (await Record.ExceptionAsync(() => CallAsync(channel, call)) as RpcException)?.StatusCode;
            Assert.Equal((call, Writes.Contains(call)), (call, status == StatusCode.PermissionDenied));
            Assert.NotEqual(StatusCode.Unauthenticated, status);
        }

        // Routing ignores case, so the gate must not be a list of what is forbidden.
        await Expect.RefusalAsync(
            StatusCode.PermissionDenied, ErrorCodes.ReadOnly, () => CallAsync(channel, "onlinesme.v1.experiments/reset"));
    }

    [Fact]
    public async Task WriteToken_SendsResetsAndReads()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        var experiments = new Experiments.ExperimentsClient(server.Grpc(WebServer.WriteToken));

        Expect.Counts(await server.SendAsync(Rig.Qubit.Batch(0, 40)), accepted: 40);
        await experiments.ResetAsync(new ResetRequest { Name = "q" }).Soon();

        Assert.Equal([40, 0], (await experiments.GetAsync(new() { Name = "q" }).Soon()).Runs.Select(run => run.Shots));
        Assert.DoesNotContain(WebServer.WriteToken, server.Log, StringComparison.Ordinal);
    }

    [Fact]
    public async Task HealthCheck_NeedsNoToken()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);

        var health = await new Health.HealthClient(server.Grpc()).CheckAsync(new HealthCheckRequest()).Soon();

        Assert.Equal(HealthCheckResponse.Types.ServingStatus.Serving, health.Status);
    }

    [Fact]
    public async Task EachPort_RefusesTheOthersRequests()
    {
        await using var server = await WebServer.StartAsync();
        using var api = new HttpRequestMessage(HttpMethod.Get, new Uri(server.Server.GrpcAddress, "api/v1/experiments"))
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };

        Assert.Equal(HttpStatusCode.Forbidden, (await server.Http().SendAsync(api)).StatusCode);
        Assert.Equal(
            HttpStatusCode.MethodNotAllowed, (await server.AskAsync("POST", "onlinesme.v1.Experiments/Reset")).StatusCode);
    }

    /// <summary>Sends an empty message to a method of any kind, and waits for the first answer.</summary>
    private static async Task CallAsync(ChannelBase channel, string name)
    {
        var bytes = Marshallers.Create<byte[]>(message => message, message => message);
        var parts = name.Split('/');
        using var call = channel.CreateCallInvoker().AsyncServerStreamingCall(
            new Method<byte[], byte[]>(MethodType.ServerStreaming, parts[0], parts[1], bytes, bytes), null, default, []);
        await call.ResponseStream.MoveNext().Soon();
    }
}
