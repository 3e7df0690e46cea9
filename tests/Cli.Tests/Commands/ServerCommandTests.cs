using System.Globalization;
using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Tests;

public sealed class ServerCommandTests(TestServer server) : IClassFixture<TestServer>
{
    [Fact]
    public async Task Send_TheSameFileTwice_CountsTwice()
    {
        var name = (await server.CreateAsync()).Name;

        var once = (long)(await server.RunAsync("send", name, Sme.QubitShots, "--json")).Json["shots"]!;
        (await server.RunAsync("send", name, Sme.QubitShots)).Done();

        var live = (await server.RunAsync("watch", name, "--once", "--json")).Json;
        Assert.Equal((2 * once, 0), ((long)live["shots"]!, (long)live["duplicates"]!));
        Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, Sme.QubitShots, "--json")).Json, live);
    }

    [Fact]
    public async Task Send_OneBadFileAmongGoodOnes_SendsNothing()
    {
        var experiment = await server.CreateAsync();

        (await server.RunAsync("send", experiment.Name, Sme.QubitShots, Repository.Case("adc-counts/shots.npy")))
            .Refused(2, "adc-counts");

        Assert.Equal(0, (await experiment.RefreshAsync().InTime()).Shots);
    }

    [Fact]
    public async Task Send_ABadRow_NamesItsFileAndPlace()
    {
        using var scratch = new Scratch();
        var rows = new double[50];
        rows[33] = double.NaN;

        var outcome = await server.RunAsync(
            "send", (await server.CreateAsync()).Name, Sme.QubitShots, scratch.Rows("bad.npy", rows, 10), "--json");

        Assert.Equal(1, (int)outcome.Json["rejected"]!);
        Assert.Contains("bad.npy, row 3: ", outcome.Error);
    }

    [Fact]
    public async Task Experiment_FromCreationToDeletion_KeepsEachRun()
    {
        (await server.RunAsync("create", "life", Sme.Qubit)).Done();
        (await server.RunAsync("send", "life", Sme.QubitShots)).Done();
        (await server.RunAsync("create", "life", Sme.Qubit)).Done();
        (await server.RunAsync("create", "life", Repository.Case("paper-qubit/model.toml"))).Refused(2, "life");
        var first = (await server.RunAsync("watch", "life", "--once", "--json")).Json;

        Assert.StartsWith("life is in run 2.", (await server.RunAsync("reset", "life", "--run", "1")).Done().Out);
        Assert.StartsWith("life is in run 2.", (await server.RunAsync("reset", "life", "--run", "1")).Done().Out);

        Assert.Contains("No shots yet.", (await server.RunAsync("watch", "life", "--once")).Done().Lines);
        Estimates.AssertSame(first, (await server.RunAsync("watch", "life", "--run", "1", "--json")).Json);
        Assert.Contains((await server.RunAsync("list")).Done().Lines, line => line.StartsWith("life ", StringComparison.Ordinal));
        var runs = (await server.RunAsync("list", "life", "--json")).Json["runs"]!.AsArray();
        Assert.Equal([(long)first["shots"]!, 0], runs.Select(run => (long)run!["shots"]!));

        var table = (await server.RunAsync("export", "life")).Done().Lines;
        var last = table[0].Split(',').Zip(table[^1].Split(',')).ToDictionary();
        Assert.Equal((double)first["parameters"]![1]!["value"]!, double.Parse(last["beta"], CultureInfo.InvariantCulture), 1e-4);
        Assert.Equal(table.Length - 1, (await server.RunAsync("export", "life", "--json"))
            .Done().Lines.Select(line => JsonNode.Parse(line)).Count());

        (await server.RunAsync("delete", "life")).Done();
        (await server.RunAsync("watch", "life")).Refused(2, "sme create");
    }

    [Fact]
    public async Task Wait_WhileASimulationSends_ReturnsOncePreciseEnough()
    {
        var name = (await server.CreateAsync()).Name;
        using var stop = new CancellationTokenSource();
        var sending = Sme.StartAsync(
            ["simulate", Sme.Qubit, "--at=alpha=1.2,beta=0.7", "--seed=1", "--send", name, "--rate=2e4", .. server.Option],
            stop.Token);

        var waited = await server.RunAsync("wait", name, "--half-width", "alpha=0.05", "--timeout", "60", "--json");
        await stop.CancelAsync();

        var interval = waited.Json["parameters"]![0]!["anytime_interval"]!;
        Assert.InRange((double)interval[1]! - (double)interval[0]!, 0, 0.1);
        Assert.True((bool)waited.Json["usable"]!);
        var sent = (await sending.InTime()).Done().Out;
        var shots = (long)(await server.RunAsync("list", name, "--json")).Json["shots"]!;
        Assert.StartsWith(FormattableString.Invariant($"Sent {shots:N0} shots"), sent);
    }

    [Fact]
    public async Task Wait_TimeRunsOut_ExitsWith1AndNamesTheWarning()
    {
        var name = (await server.CreateAsync()).Name;
        (await server.RunAsync(
            "simulate", Sme.Qubit, "--at", "alpha=1.2,beta=0.7", "--seed", "1", "--shots", "9", "--send", name)).Done();

        (await server.RunAsync("wait", name, "--half-width", "alpha=100", "--timeout", "0.05")).Refused(1, "too_few_shots");
    }

    [Theory]
    [InlineData("likelihood", "watch", "--estimator", "likelihood")]
    [InlineData("run", "export", "--run", "7")]
    [InlineData("no parameter 'gamma'", "wait", "--half-width", "gamma=1")]
    [InlineData("alpha", "wait", "--half-width", "alpha=-1")]
    public async Task Command_AsksForWhatIsNotThere_ExitsWith2(string cause, string command, string option, string value) =>
        (await server.RunAsync(command, (await server.CreateAsync()).Name, option, value)).Refused(2, cause);

    [Fact]
    public async Task Command_GivenTheDashboardsPort_SaysSo() =>
        (await Sme.RunAsync("list", "--server", $"{server.HttpAddress}")).Refused(1, "dashboard");

    [Theory]
    [InlineData("--node a", "needs --nats")]
    [InlineData("--nats nats://lab:hunter2@127.0.0.1:1", "must not hold credentials")]
    [InlineData("--nats http://127.0.0.1:1", "must be URLs")]
    [InlineData("--nats 127.0.0.1:1 --nats-token-file hunter2", "no such file")]
    [InlineData("--nats 127.0.0.1:1 --nats-creds sme.runtimeconfig.json", "not a NATS credentials file")]
    [InlineData("--nats 127.0.0.1:1 --nats-user lab", "go together")]
    [InlineData("--nats 127.0.0.1:1 --nats-bucket a.b", "--nats-bucket")]
    public async Task Serve_BadClusterOption_ExitsWith2AndShowsNoSecret(string options, string cause)
    {
        using var scratch = new Scratch();

        var outcome = await Sme.RunAsync(["serve", "--data", scratch.Folder, .. options.Split(' ')]);

        outcome.Refused(2, cause);
        Assert.DoesNotContain("hunter2", outcome.Out + outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Serve_PortInUse_ExitsWith1()
    {
        using var scratch = new Scratch();
        var port = server.Address.Port.ToString(CultureInfo.InvariantCulture);

        (await Sme.RunAsync("serve", "--data", scratch.Folder, "--grpc-port", port, "--http-port", "0")).Refused(1, port);
    }
}
