using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace OnlineSme.Cli.Tests;

public sealed class AccessTests : IDisposable
{
    private const string Reader = "secret-read-0123456789";
    private const string Writer = "secret-write-0123456789";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [UnixFact]
    public async Task Serve_WithTlsAndTokens_LetsEachTokenDoItsPartAndLogsNeither()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        using var certificate = new CertificateRequest("CN=test", key, HashAlgorithmName.SHA256)
        {
            CertificateExtensions = { names.Build() },
        }.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(90));
        var pem = scratch.Text("lab.pem", certificate.ExportCertificatePem());
        var (read, write) = (scratch.Text("read.token", Reader), scratch.Text("write.token", Writer + "\n"));
        using var server = new SmeProcess(
            [
                "serve", $"q0={Sme.Qubit}", "--data", scratch["data"], "--grpc-port", "0", "--http-port", "0",
                "--bind", "127.0.0.1", "--tls-cert", pem, "--tls-key", scratch.Text("lab.key", key.ExportPkcs8PrivateKeyPem()),
                "--write-token-file", write, "--log-level", "debug",
            ],
            ("SME_READ_TOKEN", Reader));
        string[] reach = ["--server", (await server.ReadLineAsync()).Split(' ', '=')[2], "--ca-cert", pem];

        (await Sme.RunAsync(["list", .. reach])).Refused(1, "needs an access token");
        (await Sme.RunAsync(["send", "q0", Sme.QubitShots, "--token-file", read, .. reach])).Refused(1, "read-only");
        (await Sme.RunAsync(["send", "q0", Sme.QubitShots, "--token-file", write, .. reach])).Done();
        var live = (await Sme.RunAsync(["watch", "q0", "--once", "--json", "--token-file", read, .. reach])).Json;

        Estimates.AssertSame((await Sme.RunAsync("fit", Sme.Qubit, Sme.QubitShots, "--json")).Json, live);
        await server.TerminateAsync();
        Assert.DoesNotContain("secret", (await server.EndAsync()).Done().Error);
    }

    [Theory]
    [InlineData("--bind 192.0.2.7", "needs TLS and a token")]
    [InlineData("--bind 192.0.2.7 --insecure-no-tls", "--insecure-no-token")]
    [InlineData("--bind 8051", "must be an IP address")]
    [InlineData("--bind 127.0.0.1:8051", "without a port")]
    [InlineData("--tls-key lab.key", "--tls-cert")]
    [InlineData("--allow-origin *", "takes one site")]
    [InlineData("--write-token-file " + Writer, "no such file")]
    public async Task Serve_WithUnsafeOrMalformedAccess_RefusesToStart(string options, string cause)
    {
        // The store cannot open under a file, so not even a broken rule would get as far as listening.
        var data = Path.Combine(scratch.Text("file", ""), "data");

        var outcome = await Sme.RunAsync(["serve", "--data", data, .. options.Split(' ')]);

        outcome.Refused(2, cause);
        Assert.DoesNotContain("secret", outcome.Error);
    }
}
