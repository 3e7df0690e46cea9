using System.Text.Json.Nodes;

namespace OnlineSme.Cli.Tests;

/// <summary>What a command printed, and its exit status.</summary>
internal sealed record Outcome(int Status, string Out, string Error)
{
    public string[] Lines => Out.Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);

    public JsonNode Json => JsonNode.Parse(Assert.Single(Done().Lines))!;

    public Outcome Done()
    {
        Assert.True(Status == 0, $"Exit status {Status}: {Error}");
        return this;
    }

    /// <summary>Checks that the command ended in this way, said why, and showed no stack trace.</summary>
    public void Refused(int status, string cause)
    {
        Assert.Contains(cause, Error);
        Assert.DoesNotContain("   at ", Error);
        Assert.Equal(status, Status);
    }
}

/// <summary>Runs commands in this process, as they would run in a pipe.</summary>
internal static class Sme
{
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    /// <summary>The paper's qubit in ten bins, which is quick to fit.</summary>
    public static string Qubit => Repository.Case("coarse-bins/model.toml");

    public static string QubitShots => Repository.Case("coarse-bins/shots.npy");

    public static Task<Outcome> RunAsync(params string[] arguments) =>
        StartAsync(arguments, CancellationToken.None).WaitAsync(Patience);

    public static async Task<Outcome> StartAsync(string[] arguments, CancellationToken stop)
    {
        using StringWriter output = new(), error = new();
        var terminal = new Terminal(TextWriter.Synchronized(output), TextWriter.Synchronized(error));
        var status = await Task.Run(() => Shell.RunAsync(arguments, terminal, stop), CancellationToken.None);
        return new(status, output.ToString(), error.ToString());
    }

    public static Task InTime(this Task task) => task.WaitAsync(Patience);

    public static Task<T> InTime<T>(this Task<T> task) => task.WaitAsync(Patience);

    public static Task InTime(this ValueTask task) => task.AsTask().WaitAsync(Patience);
}
