using System.Net;
using Grpc.AspNetCore.Server.Model;
using Grpc.Core;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using OnlineSme.Server;

namespace OnlineSme.Benchmarks.Wire;

/// <summary>
/// The wire's limit: an ingest stream with the server's own tuning, which neither parses nor copies what it gets.
/// </summary>
/// <param name="echo">Whether each message gets an empty answer.</param>
internal sealed class BareEndpoint(bool echo) : IServiceMethodProvider<BareEndpoint>
{
    public static async Task ServeAsync(bool echo)
    {
        var endpoint = new BareEndpoint(echo);
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            ServerHost.Tune(kestrel.Limits);
            kestrel.Listen(IPAddress.Loopback, 0, listener => listener.Protocols = HttpProtocols.Http2);
        });
        builder.Services.AddSingleton<IMemoryPoolFactory<byte>, LargeBlockPool>().AddSingleton(endpoint)
            .AddSingleton<IServiceMethodProvider<BareEndpoint>>(endpoint).AddRouting().AddGrpc();
        await using WebApplication app = builder.Build();
        app.MapGrpcService<BareEndpoint>();
        await app.StartAsync();
        Console.WriteLine($"listening grpc={app.Urls.Single()}");

        // The benchmark ends it long before; this is for a benchmark that was itself ended.
        await Task.Delay(TimeSpan.FromMinutes(10));
    }

    public void OnServiceMethodDiscovery(ServiceMethodProviderContext<BareEndpoint> context)
    {
        Marshaller<byte[]> nothing = Marshallers.Create<byte[]>((bytes, message) => message.Complete(bytes), _ => []);
        var method =
            new Method<byte[], byte[]>(MethodType.DuplexStreaming, V1.Ingest.Descriptor.FullName, "Stream", nothing, nothing);
        context.AddDuplexStreamingMethod(method, [], async (_, requests, responses, _) =>
        {
            while (await requests.MoveNext())
            {
                if (echo)
                {
                    await responses.WriteAsync([]);
                }
            }
        });
    }
}
