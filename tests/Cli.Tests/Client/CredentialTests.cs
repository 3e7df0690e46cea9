using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Grpc.Core;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using OnlineSme.Client;
using OnlineSme.V1;

namespace OnlineSme.Cli.Tests;

public sealed class CredentialTests
{
    [Theory]
    [InlineData("lab-pc", "http://lab-pc:50051/")]
    [InlineData("lab-pc:80", "http://lab-pc/")]
    [InlineData("[::1]", "http://[::1]:50051/")]
    [InlineData("[::1]:7", "http://[::1]:7/")]
    [InlineData("https://lab-pc", "https://lab-pc/")]
    [InlineData("50051", null)]
    [InlineData("lab-pc:port", null)]
    [InlineData("http://lab-pc/q0", null)]
    [InlineData("", null)]
    public void Address_AsPeopleWriteIt_IsReadOrRefused(string text, string? url) =>
        Assert.Equal(url, Client.Transport.Connection.ParseAddress(text)?.ToString());

    [Fact]
    public async Task List_OverTls_TrustsOnlyTheGivenCertificateAndSendsTheToken()
    {
        using var scratch = new Scratch();
        using X509Certificate2 ours = SelfSigned(), another = SelfSigned();
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders();
        builder.Services.AddGrpc();
        builder.WebHost.UseKestrelHttpsConfiguration()
            .ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0, port => port.UseHttps(ours)));
        await using var app = builder.Build();
        app.MapGrpcService<Doorman>();
        await app.StartAsync().InTime();
        string[] list = ["list", "--server", app.Urls.Single()];
        string[] trust = ["--ca-cert", scratch.Text("ours.pem", ours.ExportCertificatePem())];

        Assert.Contains(
            "welcome", (await Sme.RunAsync([.. list, .. trust, "--token-file", scratch.Text("token", "s3cret\n")])).Done().Out);
        using var process = new SmeProcess([.. list, .. trust], ("SME_TOKEN", "s3cret"));
        Assert.Contains("welcome", (await process.EndAsync()).Done().Out);
        (await Sme.RunAsync([.. list, .. trust, "--token-file", scratch.Text("wrong", "guess")])).Refused(1, "SME_TOKEN");
        (await Sme.RunAsync(list)).Refused(1, "No secure connection");
        (await Sme.RunAsync([.. list, "--ca-cert", scratch.Text("another.pem", another.ExportCertificatePem())]))
            .Refused(1, "No secure connection");
    }

    [Fact]
    public void Lab_MalformedToken_IsRefusedWithoutRepeatingIt() =>
        Assert.DoesNotContain(
            "s3cret", Assert.Throws<ArgumentException>(() => new Lab("lab-pc", new() { Token = "s3cret\nx" })).Message);

    /// <summary>A client connects only at its first call, and none is made here.</summary>
    [Theory]
    [InlineData("lab-pc.invalid", false, null)]
    [InlineData("lab-pc.invalid:7", true, "https")]
    [InlineData("http://lab-pc.invalid", false, "http")]
    [InlineData("http://lab-pc.invalid", true, null)]
    [InlineData("localhost", false, "http")]
    [InlineData("[::1]:7", false, "http")]
    public void Lab_WithAToken_GoesUnencryptedOnlyToLoopbackOrWhenAsked(string address, bool trusts, string? scheme)
    {
        var options = new LabOptions { Token = "s3cret", TrustedCertificates = trusts ? [] : null };
        if (scheme is null)
        {
            Assert.Contains("https", Assert.Throws<ArgumentException>(() => new Lab(address, options)).Message);
            return;
        }

        using var lab = new Lab(address, options);
        Assert.Equal(scheme, lab.Address.Scheme);
    }

    private static X509Certificate2 SelfSigned()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=test", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        return X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), password: null);
    }

    private sealed class Doorman : Experiments.ExperimentsBase
    {
        public override Task<ListResponse> List(ListRequest request, ServerCallContext context) =>
            context.RequestHeaders.GetValue("authorization") == "Bearer s3cret"
                ? Task.FromResult(new ListResponse { Experiments = { new Experiment { Name = "welcome" } } })
                : throw new RpcException(new(StatusCode.Unauthenticated, "The token is wrong."));
    }
}
