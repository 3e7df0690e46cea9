using System.Globalization;
using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Tests;

/// <summary>What only the real executable shows: signals, pipes and the environment.</summary>
public sealed class ProcessTests(TestServer server) : IClassFixture<TestServer>
{
    [UnixFact]
    public async Task Serve_Terminated_ExitsWith0AndGoesOnAfterARestart()
    {
        using var scratch = new Scratch();
        var (first, address) = await SmeProcess.ServeAsync(scratch.Folder, $"q0={Sme.Qubit}", "--archive", "10MB");
        using (first)
        {
            (await Sme.RunAsync("send", "q0", Sme.QubitShots, "--server", $"{address}")).Done();
            await first.TerminateAsync();
            Assert.Empty((await first.EndAsync()).Done().Out);
        }

        (var second, address) = await SmeProcess.ServeAsync(scratch.Folder);
        using (second)
        {
            var live = (await Sme.RunAsync("watch", "q0", "--once", "--json", "--server", $"{address}")).Json;
            var archive = Directory.GetFiles(scratch.Folder, "*.npy", SearchOption.AllDirectories);
            Estimates.AssertSame((await Sme.RunAsync(["fit", Sme.Qubit, .. archive, "--json"])).Json, live);
            Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--json")).Json, live);
        }
    }

    [UnixFact]
    public async Task Watch_ItsReaderLeaves_EndsQuietly()
    {
        var name = (await server.CreateAsync()).Name;
        using var watch = new SmeProcess(["watch", name, "--interval", "0.01"], ("SME_SERVER", $"{server.Address}"));
        Assert.Matches(@"^\S+Z contrast run=1 shots=0 alpha=- beta=- usable=no", await watch.ReadLineAsync());

        watch.CloseOutput();
        (await server.RunAsync("send", name, Sme.QubitShots)).Done();

        Assert.DoesNotContain("error", (await watch.EndAsync(readOutput: false)).Done().Error);
    }

    [UnixFact]
    public async Task Demo_ItsPortsAreTaken_TakesOthersEndsAndCleansUp()
    {
        using var scratch = new Scratch();
        var taken = server.Address.Port.ToString(CultureInfo.InvariantCulture);
        using var demo = new SmeProcess(
            ["demo", "--shots", "1000", "--rate", "1e5", "--seed", "1", "--json", "--grpc-port", taken, "--http-port", taken],
            ("TMPDIR", scratch.Folder));

        var outcome = (await demo.EndAsync()).Done();

        Assert.Contains("Dashboard: http://", outcome.Error);
        Assert.Empty(Directory.GetDirectories(scratch.Folder));
        var results = Array.ConvertAll(outcome.Lines[^2..], line => JsonNode.Parse(line)!);
        Assert.Equal(["contrast", "likelihood"], results.Select(result => (string?)result["estimator"]));
        Assert.All(results, result =>
        {
            var alpha = result["parameters"]![0]!;
            Assert.Equal(1000, (int)result["shots"]!);
            Assert.Equal(1.2, (double)alpha["value"]!, 4 * (double)alpha["standard_error"]!);
        });
    }
}
