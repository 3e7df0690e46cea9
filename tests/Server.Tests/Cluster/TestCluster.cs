using Grpc.Core;
using OnlineSme.Cluster;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

/// <summary>A broker and real servers on loopback. Each node reaches the broker through a cable that a test can pull.</summary>
internal sealed class TestCluster(NatsServer broker) : IAsyncDisposable
{
    private readonly Dictionary<TestServer, Relay> cables = [];

    public NatsServer Broker => broker;

    public static async Task<TestCluster> StartAsync(string settings = "") => new(await NatsServer.StartAsync(settings));

    public static ClusterOptions Options(string url, string name) => new()
    {
        Url = url,
        Node = name,
        Interval = TimeSpan.FromMilliseconds(50),
        Heartbeat = TimeSpan.FromMilliseconds(250),
        StaleAfter = Expect.Patience,
    };

    /// <summary>Looks again and again until the condition holds, and returns what it saw then.</summary>
    public static async Task<T> UntilAsync<T>(Func<Task<T>> look, Func<T, bool> condition)
    {
        using var patience = new CancellationTokenSource(Expect.Patience);
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(25));
        object? last = null;
        while (!patience.IsCancellationRequested)
        {
            try
            {
                var seen = await look();
                if (condition(seen))
                {
                    return seen;
                }

                last = seen;
            }
            catch (RpcException error) when (error.StatusCode is StatusCode.NotFound or StatusCode.Unavailable)
            {
                last = error.Status.Detail;
            }

            await timer.WaitForNextTickAsync();
        }

        throw new TimeoutException($"The condition never held. The last look gave: {last}");
    }

    /// <summary>The first estimate that has exactly these shots. More would be a double count, and fail at once.</summary>
    public static async Task<V1.Estimate> CountAsync(TestServer node, long shots, long run = 1)
    {
        var estimate = await UntilAsync(() => node.EstimateAsync(run: run), seen => seen.Shots >= shots);
        Assert.Equal(shots, estimate.Shots);
        return estimate;
    }

    public static Task<V1.Estimate> WarnedAsync(TestServer node, string code) =>
        UntilAsync(() => node.EstimateAsync(), estimate => estimate.Warnings.Any(warning => warning.Code == code));

    public static Task<ListResponse> ListAsync(TestServer node) => node.Experiments.ListAsync(new ListRequest()).Soon();

    /// <summary>Nodes a, b, c and so on. The first makes the experiment "q", and the others take it up as they start.</summary>
    public async Task<TestServer[]> AddAsync(int count, Rig? rig = null, Func<ClusterOptions, ClusterOptions>? change = null)
    {
        var nodes = new TestServer[count];
        for (var i = 0; i < count; i++)
        {
            var node = nodes[i] = await AddAsync(((char)('a' + i)).ToString(), change);
            await UntilAsync(() => i == 0 ? node.CreateAsync("q", rig ?? Rig.Qubit) : node.InfoAsync(), _ => true);
        }

        return nodes;
    }

    /// <summary>A node on an empty folder, or on a copy of a store.</summary>
    public async Task<TestServer> AddAsync(string name, Func<ClusterOptions, ClusterOptions>? change = null, string? store = null)
    {
        var cable = new Relay(broker.Address);
        try
        {
            var options = Options(cable.Address.Replace("http:", "nats:", StringComparison.Ordinal), name);
            var node = await TestServer.StartBareAsync(new ServerOptions { Cluster = change?.Invoke(options) ?? options }, store);
            cables[node] = cable;
            return node;
        }
        catch
        {
            cable.Dispose();
            throw;
        }
    }

    public Relay Cable(TestServer node) => cables[node];

    public void Cut(params TestServer[] nodes) => Array.ForEach(nodes, node => cables[node].MoveTo(null));

    public void Mend(params TestServer[] nodes) => Array.ForEach(nodes, node => cables[node].MoveTo(broker.Address));

    /// <summary>Kills the broker and starts it again. Every node is cut off until its cable is mended.</summary>
    public async Task RestartBrokerAsync(bool wipe)
    {
        broker.Kill();
        Cut([.. cables.Keys]);
        if (wipe)
        {
            broker.Wipe();
        }

        await broker.LaunchAsync();
    }

    public async ValueTask DisposeAsync()
    {
        try
        {
            await Task.WhenAll(cables.Keys.Select(node => node.DisposeAsync().AsTask()));
        }
        finally
        {
            cables.Values.ToList().ForEach(cable => cable.Dispose());
            broker.Dispose();
        }
    }
}
