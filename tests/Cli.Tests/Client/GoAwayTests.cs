using System.Net;
using System.Net.Sockets;
using OnlineSme.Client;

namespace OnlineSme.Cli.Tests;

/// <summary>A stopping server can refuse a stream that has just begun, with HTTP/2's GOAWAY.</summary>
public sealed class GoAwayTests(TestServer server) : IClassFixture<TestServer>
{
    private const int PrefaceBytes = 24;
    private const byte Data = 0;
    private const byte Headers = 1;

    private static readonly byte[] Settings = [0, 0, 0, 4, 0, 0, 0, 0, 0];
    private static readonly byte[] GoAwayFromAllStreams = [0, 0, 8, 7, 0, 0, 0, 0, 0, .. new byte[8]];

    [Theory]
    [InlineData(Headers)]
    [InlineData(Data)]
    public async Task Source_RefusedAsItsStreamBegins_OpensAnother(byte refusedAfter)
    {
        using var relay = new Relay(server.Address);
        using var lab = new Lab(relay.Address);
        var experiment = await lab.GetAsync((await server.CreateAsync()).Name).InTime();
        var source = await experiment.OpenSourceAsync().InTime();
        using var stopping = new TcpListener(IPAddress.Loopback, 0);
        stopping.Start();

        relay.MoveTo(new($"http://{stopping.LocalEndpoint}"));
        using var connection = await stopping.AcceptTcpClientAsync().InTime();
        relay.Divert(server.Address);
        await RefuseAsync(connection.GetStream(), refusedAfter).InTime();

        source.Send<double>(new double[10]);
        await source.DisposeAsync().InTime();
        Assert.Equal(new(1, 1, 0), source.Delivery);
    }

    private static async Task RefuseAsync(Stream stream, byte afterFrame)
    {
        await stream.WriteAsync(Settings);
        await stream.ReadExactlyAsync(new byte[PrefaceBytes]);
        var header = new byte[9];
        do
        {
            await stream.ReadExactlyAsync(header);
            await stream.ReadExactlyAsync(new byte[(header[0] << 16) | (header[1] << 8) | header[2]]);
        }
        while (header[3] != afterFrame);
        await stream.WriteAsync(GoAwayFromAllStreams);
    }
}
