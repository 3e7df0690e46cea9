using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Grpc.Core;
using Grpc.Health.V1;
using Grpc.Reflection.V1;

namespace OnlineSme.Server.Tests;

public sealed class HostTests
{
    [Fact]
    public async Task Server_AnswersHealthChecksAndReflection()
    {
        await using var server = await TestServer.StartAsync();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        using var reflection = new ServerReflection.ServerReflectionClient(server.Channel).ServerReflectionInfo();
        await reflection.RequestStream.WriteAsync(new ServerReflectionRequest { ListServices = "" }).Soon();
        await reflection.ResponseStream.MoveNext().Soon();

        var names = reflection.ResponseStream.Current.ListServicesResponse.Service.Select(service => service.Name).ToHashSet();
        Assert.Superset(new HashSet<string> { "onlinesme.v1.Experiments", "onlinesme.v1.Ingest", "onlinesme.v1.Monitor" }, names);
        var health = await new Health.HealthClient(server.Channel).CheckAsync(new HealthCheckRequest()).Soon();
        Assert.Equal(HealthCheckResponse.Types.ServingStatus.Serving, health.Status);
        Assert.Equal("Healthy", await http.GetStringAsync(new Uri(server.Server.HttpAddress, "healthz")).Soon());
    }

    [Fact]
    public async Task Start_OnAPortInUse_SaysSoAndFreesItsFolder()
    {
        await using var server = await TestServer.StartAsync();
        using var folder = new TempFolder();
        var taken = server.Server.GrpcAddress.Port;
        var options = new ServerOptions { DataDirectory = folder.Path, GrpcPort = taken, HttpPort = 0, LogProvider = server };

        var error = await Assert.ThrowsAsync<IOException>(() => SmeServer.StartAsync(options).Soon());

        Assert.Contains("in use", error.Message, StringComparison.Ordinal);
        await using var second = await SmeServer.StartAsync(options with { GrpcPort = 0 }).Soon();
    }

    [Fact]
    public async Task Metrics_CountWhatBecameOfEachRow()
    {
        await using var server = await TestServer.StartAsync();
        var totals = new ConcurrentDictionary<string, long>();
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, _) =>
        {
            if (instrument.Meter == server.Server.Registry.Server.Metrics.Meter)
            {
                listener.EnableMeasurementEvents(instrument);
            }
        };
        listener.SetMeasurementEventCallback<long>(
            (instrument, value, _, _) => totals.AddOrUpdate(instrument.Name, value, (_, sum) => sum + value));
        listener.Start();

        using var stream = await server.OpenAsync();
        await stream.SettleAsync(Rig.Qubit.Batch(0, 30), Rig.Qubit.Batch(20, 30), Rig.Qubit.Batch(50, 3, run: 9));
        await server.EstimateAsync();
        listener.RecordObservableInstruments();

        string[] names =
            ["sme.rows.accepted", "sme.rows.duplicate", "sme.rows.rejected", "sme.run.shots", "sme.sources.connected"];
        Assert.Equal([50, 10, 3, 50, 1], names.Select(name => totals[name]));
    }
}
