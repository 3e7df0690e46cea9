using System.Net;
using System.Net.Sockets;

namespace OnlineSme.Cli.Tests;

public sealed class UsageTests
{
    [Theory]
    [InlineData("", "Usage: sme COMMAND")]
    [InlineData("fot", "Did you mean fit?")]
    [InlineData("fit", "MODEL is missing")]
    [InlineData("fit MODEL", "FILE is missing")]
    [InlineData("fit MODEL SHOTS --jsno", "Did you mean --json?")]
    [InlineData("fit SHOTS MODEL", "The model comes first")]
    [InlineData("fit absent.toml SHOTS", "absent.toml")]
    [InlineData("fit MODEL SHOTS absent.npy", "absent.npy")]
    [InlineData("fit MODEL @absent.npy", "@absent.npy")]
    [InlineData("fit MODEL x=SHOTS", "'x'")]
    [InlineData("fit RAMSEY SHOTS", "Name the setting of each file")]
    [InlineData("fit RAMSEY x=SHOTS", "shots.npy")]
    [InlineData("fit MODEL SHOTS --averages 0", "--averages must be a whole number")]
    [InlineData("fit MODEL SHOTS --averages 2.5", "--averages must be a whole number")]
    [InlineData("fit MODEL SHOTS --estimator best", "one of contrast, window, likelihood")]
    [InlineData("fit MODEL SHOTS --estimator window", "--window N")]
    [InlineData("fit MODEL SHOTS --estimator likelihood --window 100", "does not go with")]
    [InlineData("fit MODEL SHOTS --estimator likelihood --averages 10", "averaged rows")]
    [InlineData("fit MODEL SHOTS --against gamma=1", "no parameter 'gamma'")]
    [InlineData("fit MODEL SHOTS --scores SHOTS", "is an input")]
    [InlineData("simulate MODEL --at alpha=1 --shots 1 --out NEW", "needs a value for beta")]
    [InlineData("simulate MODEL --at alpha=1,2,beta=1 --shots 1 --out NEW", "decimals with a point")]
    [InlineData("simulate MODEL --at alpha=1,alpha=2 --shots 1 --out NEW", "alpha twice")]
    [InlineData("simulate MODEL --at alpha=nan,beta=1 --shots 1 --out NEW", "finite number")]
    [InlineData("simulate MODEL --at alpha=11,beta=1 --shots 1 --out NEW", "within its bounds, 0 to 10")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1", "either --out FILE or --send NAME")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --out NEW", "--shots N")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 10 --averages 3 --out NEW", "multiple of --averages")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW --rate 0", "--rate must be a number above 0")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW --step alpha=2", "NAME=VALUE@SHOT")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW --step alpha=20@5", "bounds")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW --ramp alpha=2@9:5", "in order")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW --step alpha=2@5 --walk alpha=1", "only one of")]
    [InlineData("simulate MODEL --at alpha=1,beta=1 --shots 1 --out NEW/in/absent.npy", "folder does not exist")]
    [InlineData("serve MODEL --data NEW --grpc-port 0 --http-port 0", "NAME=MODEL")]
    [InlineData("serve q0=absent.toml --data NEW --grpc-port 0 --http-port 0", "absent.toml")]
    [InlineData("serve --data NEW --grpc-port 70000 --http-port 0", "from 0 to 65535")]
    [InlineData("serve --data NEW --grpc-port 0 --http-port 0 --archive 20", "with its unit")]
    [InlineData("list --server ftp://", "not a server's address")]
    [InlineData("inspect absent.h5", "absent.h5")]
    public async Task Command_BadInput_ExitsWith2AndNamesTheCause(string line, string cause)
    {
        using var scratch = new Scratch();
        var outcome = await Sme.RunAsync([.. line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(word => word
            .Replace("MODEL", Sme.Qubit)
            .Replace("SHOTS", Sme.QubitShots)
            .Replace("RAMSEY", Repository.Case("ramsey-pulses/model.toml"))
            .Replace("NEW", scratch["new.npy"]))]);

        outcome.Refused(2, cause);
        Assert.Empty(outcome.Out);
        Assert.Empty(Directory.GetFileSystemEntries(scratch.Folder));
    }

    [Theory]
    [InlineData("list")]
    [InlineData("watch", "q0")]
    [InlineData("send", "q0", "shots.npy")]
    [InlineData("wait", "q0", "--half-width", "alpha=1")]
    public async Task ClientCommand_NoServer_SaysSoWithoutRetrying(params string[] arguments)
    {
        // Bound, so that nobody else has the port, but not listening.
        using var silent = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        silent.Bind(new IPEndPoint(IPAddress.Loopback, 0));

        var outcome = await Sme.RunAsync([.. arguments, "--server", $"{silent.LocalEndPoint}"]);

        outcome.Refused(1, $"Cannot reach the server at http://{silent.LocalEndPoint}");
        Assert.DoesNotContain("Trying again", outcome.Error);
    }

    [Fact]
    public async Task Help_EveryCommand_FitsAScreenAndIsInTheManual()
    {
        var manual = File.ReadAllText(Path.Combine(Repository.Root, "docs", "commands.md"));
        var overview = (await Sme.RunAsync("--help")).Done().Lines;
        var commands = overview.SkipWhile(line => line != "Commands:").Skip(1).TakeWhile(line => line[0] == ' ')
            .Where(line => line[2] != ' ').Select(line => line.Split(' ')[2]).ToList();
        Assert.Contains("fit", commands);
        foreach (var command in commands)
        {
            var help = (await Sme.RunAsync(command, "--help")).Done().Lines;
            Assert.All(help, line => Assert.True(line.Length <= 80, line));
            Assert.Contains(help, line => line.StartsWith("Example", StringComparison.Ordinal));
            Assert.Contains($"sme {command}", manual);
            Assert.All(help.Where(line => line.StartsWith("  --", StringComparison.Ordinal)), line =>
                Assert.Contains(line.Split(' ')[2], manual));
        }
    }
}
