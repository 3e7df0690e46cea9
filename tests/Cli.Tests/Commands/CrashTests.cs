using System.Globalization;
using OnlineSme.Client;
using OnlineSme.Models;
using OnlineSme.Simulation;
using Xunit.Abstractions;

namespace OnlineSme.Cli.Tests;

/// <summary>Kills the real server again and again while two sources send. SME_TEST_KILLS says how often.</summary>
public sealed class CrashTests(ITestOutputHelper log)
{
    private const string Truth = "alpha=1.2,beta=0.7";

    private readonly Random random = new(1);
    private readonly Model model = Model.Parse(File.ReadAllText(Sme.Qubit));

    [Fact]
    public async Task Server_KilledAtRandomMoments_CountsEveryShotOnce()
    {
        var kills = int.Parse(Environment.GetEnvironmentVariable("SME_TEST_KILLS") ?? "3", CultureInfo.InvariantCulture);
        using var scratch = new Scratch();
        using var stop = new CancellationTokenSource();
        var (server, address) = await SmeProcess.ServeAsync(scratch["data"], $"q0={Sme.Qubit}", "--archive=10GB");
        using var relay = new Relay(address);
        try
        {
            using var lab = new Lab(relay.Address);
            var experiment = await lab.GetAsync("q0").InTime();
            var source = await experiment.OpenSourceAsync().InTime();
            var simulator = new Simulator(model, [1.2, 0.7], seed: 1);
            var command = Sme.StartAsync(
                ["simulate", Sme.Qubit, "--at", Truth, "--seed=2", "--send=q0", "--rate=5000", "--server", relay.Address],
                stop.Token);
            for (var kill = 0; kill < kills; kill++)
            {
                await BothConnectedAsync(experiment, source, simulator).InTime();
                await SendAsync(source, simulator, random.Next(1, 3000)).InTime();
                relay.Close();
                server.Dispose();
                await SendAsync(source, simulator, random.Next(10)).InTime();
                (server, address) = await SmeProcess.ServeAsync(scratch["data"], "--archive=10GB");
                relay.MoveTo(address);
            }

            await BothConnectedAsync(experiment, source, simulator).InTime();
            await stop.CancelAsync();
            var commandShots = (await command.InTime()).Done().Out.Split(' ')[1].Replace(",", "");
            await source.DisposeAsync().InTime();
            Assert.Equal(new(source.Delivery.Queued, source.Delivery.Queued, 0), source.Delivery);

            var live = (await Sme.RunAsync("watch", "q0", "--once", "--json", "--server", relay.Address)).Json;
            foreach (var (seed, shots) in new[] { ("1", $"{source.Delivery.Queued}"), ("2", commandShots) })
            {
                (await Sme.RunAsync(
                    "simulate", Sme.Qubit, "--at", Truth, "--seed", seed, "--shots", shots,
                    "--out", scratch[seed + ".npy"])).Done();
            }

            Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, scratch["1.npy"], scratch["2.npy"], "--json")).Json, live);
            var parts = Directory.GetFiles(Path.Combine(scratch["data"], "archive"), "*.npy", SearchOption.AllDirectories);
            var archived = await Sme.RunAsync(["fit", Sme.Qubit, .. parts, "--axes=shot,column,time", "--json"]);
            Estimates.AssertSame(archived.Json, live);
            Assert.DoesNotContain("The archive", archived.Error);
            Assert.Equal(0, (int)live["rejected"]!);
            log.WriteLine($"{kills} kills: {live["shots"]} shots, {live["duplicates"]} resent and skipped.");
        }
        finally
        {
            await stop.CancelAsync();
            relay.Close();
            server.Dispose();
        }
    }

    [Fact]
    public async Task Fit_OfAnArchiveThatReachedItsCap_SaysHowMuchIsMissing()
    {
        using var scratch = new Scratch();
        var (server, address) = await SmeProcess.ServeAsync(scratch["data"], $"q0={Sme.Qubit}", "--archive=20kB");
        using (server)
        {
            (await Sme.RunAsync(
                "simulate", Sme.Qubit, "--at", Truth, "--seed=1", "--shots=900", "--send=q0", $"--server={address}")).Done();
        }

        var everything = Directory.GetFiles(Path.Combine(scratch["data"], "archive"), "*", SearchOption.AllDirectories);
        var fit = await Sme.RunAsync(["fit", Sme.Qubit, .. everything, "--axes=shot,column,time", "--json"]);

        Assert.Contains($"lacks at least {900 - (int)fit.Json["shots"]!} counted shots. The archive reached its cap.", fit.Error);
    }

    private async Task BothConnectedAsync(RemoteExperiment experiment, ShotSource source, Simulator simulator)
    {
        do
        {
            await SendAsync(source, simulator, 1);
            await source.FlushAsync();
        }
        while ((await experiment.RefreshAsync()).ConnectedSources < 2);
    }

    /// <summary>A mix of batches, fragments and commits, so that a kill may fall amid any of them.</summary>
    private async Task SendAsync(ShotSource source, Simulator simulator, int steps)
    {
        for (var step = 0; step < steps; step++)
        {
            var shots = new double[random.Next(1, 20) * model.ShotLength];
            simulator.Next(shots);
            var (trajectory, cut) = (source.BeginTrajectory(), random.Next(1, model.ShotLength));
            await trajectory.SendAsync(shots[..cut]);
            await source.SendAsync(shots[model.ShotLength..]);
            await trajectory.SendAsync(shots[cut..model.ShotLength]);
            if (steps >= 10 && random.Next(500) == 0)
            {
                await source.FlushAsync();
            }
        }
    }
}
