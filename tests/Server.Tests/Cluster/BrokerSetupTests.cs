using Grpc.Core;
using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.KeyValueStore;
using OnlineSme.Cluster;
using OnlineSme.Cluster.Merging;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class BrokerSetupTests
{
    private const string User = "user: lab, password: secret";
    private const string Plain = $"authorization {{ {User} }}";
    private const string MaxBytes = $"accounts {{ A: {{ jetstream: {{ max_bytes_required: true }}, users: [{{ {User} }}] }} }}";

    [NatsTheory]
    [InlineData(Plain, false, "runs without JetStream")]
    [InlineData($"accounts {{ A: {{ users: [{{ {User} }}] }} }}", true, "not enabled for this node's account")]
    [InlineData(MaxBytes, true, "requires max_bytes")]
    [InlineData("publish: { deny: '$JS.API.>' }", true, "denies this node subjects under $JS.API.>")]
    [InlineData("publish: { deny: '$KV.>' }", true, "denies this node subjects under $KV.onlinesme.>")]
    [InlineData("publish: { deny: '$KV.onlinesme.data.>' }", true, "denies this node subjects under $KV.onlinesme.>")]
    [InlineData("subscribe: { deny: '_INBOX.>' }", true, "denies this node subjects under _INBOX.>")]
    public async Task Broker_SetUpWrongly_IsNamedAsSuch_AndJoinedOnceMended(string settings, bool jetStream, string cause)
    {
        var denies = settings.Contains("deny", StringComparison.Ordinal);
        var broker = await NatsServer.StartAsync(denies ? Permitting(settings) : settings, jetStream);
        await using var cluster = new TestCluster(broker);
        var node = await cluster.AddAsync("a", LoggedIn);
        var creation = node.Server.CreateOnceJoinedAsync("q", Rig.Qubit.Text, "model", default);

        await UntilAsync(() => ListAsync(node), list => list.Preparing.Any(q => Names(q.Obstacle)));
        Assert.True(Names(await Expect.RefusalAsync(
            StatusCode.Unavailable, ErrorCodes.CutOff, () => node.CreateAsync("q", Rig.Qubit))));

        // These are the permissions that the message asks for.
        broker.Settings = Permitting("publish: ['$JS.API.>', '$JS.FC.>', '$KV.onlinesme.>'], subscribe: '_INBOX.>'");
        broker.JetStream = true;
        await cluster.RestartBrokerAsync(wipe: false);
        cluster.Mend(node);
        await creation.Soon();
        await node.SendAsync(Rig.Qubit.Batch(0, 100));
        await CountAsync(await cluster.AddAsync("b", LoggedIn), 100);

        bool Names(string message) => message.Contains(cause, StringComparison.Ordinal);
    }

    [NatsFact]
    public async Task Broker_ThatRequiresMaxBytes_IsJoinedWithABucketMadeByHand()
    {
        await using var cluster = await StartAsync(MaxBytes);
        await using var admin = new NatsConnection(
            new NatsOpts { Url = cluster.Broker.Address.ToString(), AuthOpts = new() { Username = "lab", Password = "secret" } });
        await new NatsKVContext(new NatsJSContext(admin))
            .CreateStoreAsync(new NatsKVConfig("onlinesme") { History = 1, MaxBytes = 1 << 24 }).AsTask().Soon();

        var nodes = await cluster.AddAsync(2, change: LoggedIn);
        await ClusterFaultTests.SendAsync(nodes, 0);
        await ClusterFaultTests.AllAgreeAsync(nodes, 200);
    }

    [NatsFact]
    public async Task Create_DeletedWhileItWaitsForTheBroker_IsCancelled()
    {
        await using var cluster = await StartAsync();
        var node = await cluster.AddAsync("a", options => options with { Heartbeat = Expect.Patience });
        cluster.Cut(node);
        await node.RestartAsync();
        var change = node.Server.CreateAsync("q", Rig.Qubit.Text);

        await UntilAsync(() => ListAsync(node), list => list.Preparing.Count == 1);
        await node.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        await Expect.RefusalAsync(StatusCode.Aborted, ErrorCodes.Cancelled, () => change.Soon());
    }

    [NatsFact]
    public async Task Credentials_WithdrawnLater_AreNamedInTheWarning()
    {
        await using var cluster = await StartAsync(Plain);
        var node = (await cluster.AddAsync(1, change: LoggedIn))[0];
        cluster.Broker.Settings = "authorization { user: lab, password: another }";
        await cluster.RestartBrokerAsync(wipe: false);
        cluster.Mend(node);

        await UntilAsync(() => node.EstimateAsync(), estimate => estimate.Warnings.Any(warning =>
            warning.Code == NodeReport.CutOff
            && warning.Message.Contains("refuses this node's credentials", StringComparison.Ordinal)));
    }

    private static string Permitting(string rules) => $"authorization {{ users: [{{ {User}, permissions: {{ {rules} }} }}] }}";

    private static ClusterOptions LoggedIn(ClusterOptions options) =>
        options with { Access = new() { User = "lab", Password = "secret" } };
}
