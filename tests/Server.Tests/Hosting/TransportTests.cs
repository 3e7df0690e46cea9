using Grpc.Core;
using Grpc.Health.V1;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using OnlineSme.Ingest.Requests;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class TransportTests
{
    [Fact]
    public async Task Call_ThatIsCompressed_IsRefusedEvenWhereNoTokenIsNeeded()
    {
        await using var server = await TestServer.StartAsync();
        var health = new Health.HealthClient(server.Channel);
        var gzip = new Metadata { { "grpc-internal-encoding-request", "gzip" } };

        var message = await Expect.RefusalAsync(
            StatusCode.Unimplemented, ErrorCodes.BadRequest, () => health.CheckAsync(new HealthCheckRequest(), gzip).Soon());

        Assert.Contains("compress", message, StringComparison.Ordinal);
        using var plain = health.CheckAsync(new HealthCheckRequest());
        Assert.Equal(HealthCheckResponse.Types.ServingStatus.Serving, (await plain.Soon()).Status);
        Assert.Null((await plain.ResponseHeadersAsync.Soon()).GetValue("grpc-accept-encoding"));
    }

    [Fact]
    public void Pings_FindADeadPeer_WellBeforeItsTrajectoriesExpire()
    {
        var limits = new KestrelServerLimits();
        ServerHost.Tune(limits);

        Assert.InRange(
            limits.Http2.KeepAlivePingDelay + limits.Http2.KeepAlivePingTimeout,
            TimeSpan.Zero, new ServerLimits().TrajectoryLifetime / 2);
    }
}
