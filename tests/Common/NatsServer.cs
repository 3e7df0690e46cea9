using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace OnlineSme.Tests;

/// <summary>A nats-server process with JetStream, on loopback, with a port and a folder of its own.</summary>
internal sealed class NatsServer : IDisposable
{
    private const string Listening = "Listening for client connections on ";

    private readonly TempFolder folder = new();
    private Process? process;

    private NatsServer()
    {
    }

    /// <summary>Debian installs it in /usr/sbin, which is not on everyone's path.</summary>
    public static string? Program { get; } = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
        .Append("/usr/sbin")
        .Select(directory => Path.Combine(directory, OperatingSystem.IsWindows() ? "nats-server.exe" : "nats-server"))
        .FirstOrDefault(File.Exists);

    /// <summary>Lines for its configuration file, from the next launch on.</summary>
    public string Settings { get; set; } = "";

    public bool JetStream { get; set; }

    /// <summary>It changes with each start.</summary>
    public Uri Address { get; private set; } = null!;

    /// <summary>When it last became the leader of the bucket, or 0.</summary>
    public long BecameLeader { get; private set; }

    public static async Task<NatsServer> StartAsync(string settings = "", bool jetStream = true)
    {
        var server = new NatsServer { Settings = settings, JetStream = jetStream };
        await server.LaunchAsync();
        return server;
    }

    /// <summary>Three servers that form one broker.</summary>
    public static Task<NatsServer[]> StartThreeAsync()
    {
        var listeners = Enumerable.Range(0, 3).Select(_ => new TcpListener(IPAddress.Loopback, 0)).ToList();
        listeners.ForEach(listener => listener.Start());
        var ends = listeners.ConvertAll(listener => listener.LocalEndpoint.ToString());
        listeners.ForEach(listener => listener.Dispose());
        var routes = string.Join(", ", ends.Select(end => $"\"nats://{end}\""));
        return Task.WhenAll(ends.Select((end, i) => StartAsync(
            $"server_name: s{i}\ncluster {{ name: test, listen: \"{end}\", routes: [{routes}] }}")));
    }

    public async Task LaunchAsync()
    {
        var file = Path.Combine(folder.Path, "nats.conf");
        await File.WriteAllTextAsync(file, Settings);
        var ready = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var log = "";
        string[] storage = JetStream ? ["-js", "-sd", folder.Path] : [];
        process = Process.Start(
            new ProcessStartInfo(Program!, ["-c", file, .. storage, "-a", "127.0.0.1", "-p", "-1"])
            {
                RedirectStandardError = true,
            })!;
        process.ErrorDataReceived += (_, line) =>
        {
            log = line.Data ?? log;
            if (line.Data is null)
            {
                ready.TrySetException(new InvalidOperationException($"nats-server has ended: {log}"));
            }
            else if (line.Data.Contains("new stream leader", StringComparison.Ordinal))
            {
                BecameLeader = Stopwatch.GetTimestamp();
            }
            else if (line.Data.Split(Listening) is [_, var address])
            {
                Address = new Uri($"nats://{address}");
                ready.TrySetResult();
            }
        };
        process.BeginErrorReadLine();
        await ready.Task.WaitAsync(TimeSpan.FromMinutes(2));
    }

    /// <summary>As by SIGKILL.</summary>
    public void Kill()
    {
        process?.Kill();
        process?.WaitForExit();
        process?.Dispose();
        process = null;
    }

    public void Wipe() => Directory.Delete(Path.Combine(folder.Path, "jetstream"), recursive: true);

    public void Dispose()
    {
        Kill();
        folder.Dispose();
    }
}

/// <summary>A test that needs nats-server, and is skipped without it.</summary>
internal sealed class NatsFactAttribute : FactAttribute
{
    public NatsFactAttribute() => Skip = Reason;

    public static string? Reason => NatsServer.Program is null ? "Needs nats-server." : null;
}

/// <inheritdoc cref="NatsFactAttribute"/>
internal sealed class NatsTheoryAttribute : TheoryAttribute
{
    public NatsTheoryAttribute() => Skip = NatsFactAttribute.Reason;
}
