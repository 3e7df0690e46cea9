namespace OnlineSme.Cli.Tests;

public sealed class BackupCommandTests
{
    [Fact]
    public async Task BackupAndRestore_AroundAKilledServer_RefuseWhatWouldLoseSomething()
    {
        using var scratch = new Scratch();
        var (data, copy) = (scratch["data"], scratch["copy.db"]);
        (await Sme.RunAsync("backup", "--data", data, copy)).Refused(2, "There is no store in");
        (await Sme.RunAsync("restore", "--data", data, copy)).Refused(2, "There is no file");
        Assert.Empty(Directory.GetFileSystemEntries(scratch.Folder));

        var (server, address) = await SmeProcess.ServeAsync(data, $"q0={Sme.Qubit}");
        using (server)
        {
            (await Sme.RunAsync("backup", "--data", data, copy)).Done();
            (await Sme.RunAsync("reset", "q0", $"--server={address}")).Done();
            (await Sme.RunAsync("backup", "--data", data, copy)).Refused(2, "--force");
            (await Sme.RunAsync("backup", "--data", data, Path.Combine(data, "onlinesme.db"), "--force"))
                .Refused(1, "belongs to a data folder");
            (await Sme.RunAsync("restore", "--data", data, copy, "--force")).Refused(1, "in use by a server");
            (await Sme.RunAsync("restore", "--data", scratch["other"], Path.Combine(data, "onlinesme.db")))
                .Refused(1, "Copy it with 'sme backup'");
        }

        (await Sme.RunAsync("restore", "--data", data, copy)).Refused(2, "--force");
        (await Sme.RunAsync("restore", "--data", data, Sme.Qubit, "--force")).Refused(1, "Nothing was restored");
        var restored = (await Sme.RunAsync("restore", "--data", data, copy, "--force")).Done();

        Assert.Contains("q0 had reached run 2", restored.Out);
        Assert.Contains(Assert.Single(Directory.GetDirectories(data, "replaced-*")), restored.Out);
        (server, address) = await SmeProcess.ServeAsync(data);
        using (server)
        {
            Assert.Equal(3, (int)(await Sme.RunAsync("list", "--json", $"--server={address}")).Json["run"]!);
        }
    }
}
