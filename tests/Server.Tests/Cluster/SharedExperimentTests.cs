using System.Diagnostics.Metrics;
using Grpc.Core;
using OnlineSme.Cluster;
using OnlineSme.Cluster.Broker;
using OnlineSme.Cluster.Merging;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

public sealed class SharedExperimentTests
{
    private static Rig Qubit => Rig.Qubit;

    [NatsFact]
    public async Task Create_WithAnotherModel_IsRefusedWithTheDifference()
    {
        await using var cluster = await StartAsync();
        await cluster.AddAsync(1);
        var other = await cluster.AddAsync("b");
        var text = Qubit.Text.Replace("dt = 0.25", "dt = 0.5", StringComparison.Ordinal);
        var message = await Expect.RefusalAsync(
            StatusCode.AlreadyExists, ErrorCodes.ModelDiffers, () => other.Server.CreateAsync("q", text).Soon());
        Assert.Contains("dt", message, StringComparison.Ordinal);
    }

    [NatsFact]
    public async Task Node_LimitedToSomeExperiments_TakesOnlyThose()
    {
        await using var cluster = await StartAsync();
        var node = (await cluster.AddAsync(1))[0];
        await node.CreateAsync("rack1..q.", Qubit);
        var limited = await cluster.AddAsync("b", options => options with { Only = ["rack1*"] });
        var list = await UntilAsync(() => ListAsync(limited), seen => seen.Experiments.Count > 0);
        Assert.Equal("rack1..q.", Assert.Single(list.Experiments).Name);
        await Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.NotShared, () => limited.CreateAsync("q", Qubit));
    }

    [NatsFact]
    public async Task Delete_ThenStaleNodeRefillsWipedBroker_StaysDeleted()
    {
        await using var cluster = await StartAsync();
        var nodes = await cluster.AddAsync(2);
        await nodes[0].CreateAsync("kept", Qubit);
        await nodes[0].SendAsync(Qubit.Batch(0, 40), "kept");
        await ClusterFaultTests.SendAsync(nodes, 0);
        await CountAsync(nodes[0], 200);
        await UntilAsync(() => nodes[1].EstimateAsync(experiment: "kept"), seen => seen.Shots == 40);
        cluster.Cut(nodes[1]);
        await nodes[0].Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        var remade = await nodes[0].CreateAsync("q", Rig.TwoSettings);

        // Freeing the broker's space must leave other experiments whole.
        var witness = await cluster.AddAsync("witness", options => options with { Only = ["kept"] });
        await UntilAsync(() => witness.EstimateAsync(experiment: "kept"), seen => seen.Shots == 40);

        // Only the stores now know of the deletion.
        await cluster.RestartBrokerAsync(wipe: true);
        await nodes[0].RestartAsync();
        cluster.Mend(nodes[1]);
        var misled = await cluster.AddAsync("misled");
        await CountAsync(misled, 100);
        cluster.Mend(nodes[0]);
        foreach (var node in nodes.Append(misled))
        {
            Assert.Equal(0, (await UntilAsync(node.InfoAsync, seen => seen.Id == remade.Id)).Shots);
        }
    }

    [NatsFact]
    public async Task Experiment_FromBeforeJoining_IsSharedIfItsNameIsFreeAndElseKeptApart()
    {
        await using var cluster = await StartAsync();
        await using var first = await TestServer.StartAsync();
        await first.ResetAsync();
        await first.SendAsync(Qubit.Batch(0, 100));
        await first.StopAsync();
        await using var second = await TestServer.StartAsync(Rig.AllEstimators);
        await second.SendAsync(Qubit.Batch(100, 60));
        await second.StopAsync();

        var a = await cluster.AddAsync("a", store: first.Folder);
        await CountAsync(await cluster.AddAsync("monitor"), 100, run: 2);
        var b = await cluster.AddAsync("b", store: second.Folder);
        var apart = await WarnedAsync(b, NodeReport.NotShared);
        Assert.Equal((1, 60, false), (apart.Run, apart.Shots, apart.Usable));
        Assert.Contains("another model", apart.Warnings[^1].Message, StringComparison.Ordinal);
        await Expect.RefusalAsync(StatusCode.FailedPrecondition, ErrorCodes.NotShared, () => b.ResetAsync());

        await b.Experiments.DeleteAsync(new DeleteRequest { Name = "q" }).Soon();
        await CountAsync(b, 100, run: 2);
        await CountAsync(a, 100, run: 2);
    }

    [NatsFact]
    public async Task Nodes_WithOneName_AreBothCounted_ButACopiedStoreIsRefused()
    {
        await using var cluster = await StartAsync();
        TestServer[] nodes = [(await cluster.AddAsync(1))[0], await cluster.AddAsync("a")];
        await UntilAsync(nodes[1].InfoAsync, _ => true);
        await ClusterFaultTests.SendAsync(nodes, 0);
        Assert.Equal(2, (await CountAsync(nodes[0], 200)).Nodes.DistinctBy(node => node.Name).Count());

        var error = await Assert.ThrowsAsync<CopiedStoreException>(() => nodes[0].Server.Registry.Server.Store.Use(
            _ => cluster.AddAsync("copy", options => options with { Heartbeat = TimeSpan.FromSeconds(1) }, nodes[0].Folder)));
        Assert.Contains("'a' has the same store", error.Message, StringComparison.Ordinal);
        await ClusterFaultTests.AllAgreeAsync(nodes, 200);
    }

    [NatsFact]
    public async Task Value_OverThePayloadLimit_IsReadWholeOrNotAtAll()
    {
        using var broker = await NatsServer.StartAsync();
        using var meter = new Meter("test");
        await using var bucket = new Bucket(Options(broker.Address.ToString(), "a"), meter.CreateCounter<long>("bytes"));
        await bucket.OpenAsync(_ => { }, default).Soon();
        var value = new byte[3_000_001];
        new Random(1).NextBytes(value);
        var blob = await bucket.WriteAsync("data.large", value, default).Soon();
        Assert.Equal(value, await bucket.ReadAsync(blob, default).Soon());

        await bucket.WriteAsync("data.large", new byte[1 << 20], default).Soon();
        Assert.Null(await bucket.ReadAsync(blob, default).Soon());
        Assert.Null(await bucket.ReadAsync(blob with { Key = "data.missing" }, default).Soon());
    }

    [NatsTheory]
    [InlineData(null)]
    [InlineData("lab")]
    public async Task Credentials_Right_Join_AndWrong_AreRefusedWithoutBeingShown(string? user)
    {
        await using var cluster = await StartAsync(
            user is null ? "authorization { token: right-secret }" : "authorization { user: lab, password: right-secret }");
        await cluster.AddAsync(1, change: With("right-secret"));
        var error = await Assert.ThrowsAsync<IOException>(() => cluster.AddAsync("b", With("wrong-secret")));
        Assert.Contains("Authorization Violation", error.Message, StringComparison.Ordinal);
        Assert.DoesNotContain("-secret", $"{error} {With("right-secret")(Options("", ""))}", StringComparison.Ordinal);

        Func<ClusterOptions, ClusterOptions> With(string secret) => options => options with
        {
            Access = user is null ? new() { Token = secret } : new() { User = user, Password = secret },
        };
    }

    [NatsFact]
    public async Task Tls_WithTheBrokersAuthority_Joins_AndWithAnother_IsRefused()
    {
        using var folder = new TempFolder();
        var certificates = new TestCertificates();
        var authority = Write(
            "ca", $"{certificates.Root.ExportCertificatePem()}\n{certificates.Intermediate.ExportCertificatePem()}");
        var (chain, key) = (Write("chain", certificates.ChainPem), Write("key", certificates.Key.ExportPkcs8PrivateKeyPem()));
        await using var cluster = await StartAsync(
            $"tls {{ cert_file: '{chain}', key_file: '{key}', ca_file: '{authority}', verify: true, timeout: 30 }}");
        var nodes = await cluster.AddAsync(2, change: Trusting(authority));
        await ClusterFaultTests.SendAsync(nodes, 0);
        await ClusterFaultTests.AllAgreeAsync(nodes, 200);

        var stranger = Write("stranger", new TestCertificates().Root.ExportCertificatePem());
        await Assert.ThrowsAsync<IOException>(() => cluster.AddAsync("c", Trusting(stranger)));

        Func<ClusterOptions, ClusterOptions> Trusting(string file) =>
            options => options with { Access = new() { CaFile = file, CertificateFile = chain, KeyFile = key } };

        string Write(string name, string text)
        {
            File.WriteAllText(Path.Combine(folder.Path, name), text);
            return Path.Combine(folder.Path, name);
        }
    }
}
