using System.Net;
using System.Net.Sockets;

namespace OnlineSme.Tests;

/// <summary>A cable between clients and a server, which a test can pull or move. Its own address stays the same.</summary>
internal sealed class Relay : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly Lock gate = new();
    private readonly List<TcpClient> sockets = [];
    private Uri? target;
    private volatile bool losesReplies;
    private long bytesSent;

    public Relay(Uri? server)
    {
        target = server;
        listener.Start();
        Address = $"http://{listener.LocalEndpoint}";
        _ = Task.Run(AcceptAsync);
    }

    public string Address { get; }

    /// <summary>All that clients have sent to the server.</summary>
    public long BytesSent => Volatile.Read(ref bytesSent);

    /// <summary>Swallows all that the server sends, until the cable is next moved.</summary>
    public void LoseReplies() => losesReplies = true;

    /// <summary>Cuts every connection. New ones go to this server; with null, they are cut at once.</summary>
    public void MoveTo(Uri? server)
    {
        lock (gate)
        {
            sockets.ForEach(socket => socket.Dispose());
            sockets.Clear();
            (target, losesReplies) = (server, false);
        }
    }

    /// <summary>Lets no new connection through, and leaves the present ones alone.</summary>
    public void Close() => Divert(null);

    /// <summary>Sends new connections to this server, and leaves the present ones alone.</summary>
    public void Divert(Uri? server)
    {
        lock (gate)
        {
            target = server;
        }
    }

    public void Dispose()
    {
        listener.Dispose();
        MoveTo(null);
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            var client = await listener.AcceptTcpClientAsync();
            _ = Task.Run(() => CarryAsync(client));
        }
    }

    private async Task CarryAsync(TcpClient accepted)
    {
        using TcpClient client = accepted, server = new() { NoDelay = true };
        client.NoDelay = true;
        lock (gate)
        {
            if (target is null)
            {
                return;
            }

            server.Connect(IPAddress.Loopback, target.Port);
            sockets.AddRange(client, server);
        }

        await Task.WhenAny(SendAsync(client.GetStream(), server.GetStream()), ReplyAsync(server.GetStream(), client.GetStream()));
    }

    private async Task SendAsync(Stream from, Stream to)
    {
        var buffer = new byte[1 << 16];
        while (await from.ReadAsync(buffer) is > 0 and var count)
        {
            Interlocked.Add(ref bytesSent, count);
            await to.WriteAsync(buffer.AsMemory(0, count));
        }
    }

    private async Task ReplyAsync(Stream from, Stream to)
    {
        var buffer = new byte[1 << 16];
        while (await from.ReadAsync(buffer) is > 0 and var count)
        {
            await to.WriteAsync(buffer.AsMemory(0, losesReplies ? 0 : count));
        }
    }
}
