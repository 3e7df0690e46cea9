using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using OnlineSme.Server.Access;

namespace OnlineSme.Server.Tests;

public sealed class TlsTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly TestCertificates made = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("pem")]
    [InlineData("one pem")]
    [InlineData("encrypted pem")]
    [InlineData("pfx")]
    public async Task Server_WithACertificate_ServesItsChainOnBothPorts(string form)
    {
        await using var server = await WebServer.StartAsync(
            WebServer.WithTokens with { Bind = IPAddress.Loopback, Certificate = Load(form) });
        server.Authority = made.Root;

        Expect.Counts(await server.SendAsync(Rig.Qubit.Batch(0, 40)), accepted: 40);
        var signedIn = await server.AskAsync("POST", "api/v1/session", $"Authorization: Bearer {WebServer.ReadToken}");

        Assert.Equal(("https", "https"), (server.Address.Scheme, server.Server.GrpcAddress.Scheme));
        Assert.Contains("; secure", signedIn.Headers.GetValues("Set-Cookie").Single(), StringComparison.Ordinal);
        await Assert.ThrowsAsync<HttpRequestException>(
            () => server.Http().GetAsync($"http://127.0.0.1:{server.Address.Port}/healthz"));
    }

    [Fact]
    public async Task Server_WhoseCertificateEndsSoon_Warns()
    {
        var ending = new TestCertificates(daysLeft: 3);
        var certificate = ServerCertificate.Load(Write("c.pem", ending.ChainPem + ending.Key.ExportPkcs8PrivateKeyPem()));

        await using var server = await WebServer.StartEmptyAsync(new() { Access = new() { Certificate = certificate } });

        Assert.Contains("certificate expires", server.Log, StringComparison.Ordinal);
    }

    [Fact]
    public void Load_OfFilesThatCannotServe_NamesTheFileAndNoSecret()
    {
        var (chain, expired) = (Write("chain.pem", made.ChainPem), new TestCertificates(daysLeft: -1));
        Func<ServerCertificate>[] loads =
        [
            () => ServerCertificate.Load(Path.Combine(folder.Path, "missing.pem")),
            () => ServerCertificate.Load(chain),
            () => ServerCertificate.Load(chain, Write("other.key", expired.Key.ExportPkcs8PrivateKeyPem())),
            () => ServerCertificate.Load(Write("old.pem", expired.ChainPem + expired.Key.ExportPkcs8PrivateKeyPem())),
            () => ServerCertificate.Load(Write("text.pfx", "not a certificate")),
            () => ServerCertificate.Load(Write("empty.pfx", "")),
            () => Load("pfx", "wrong secret"),
            () => Load("encrypted pem", "wrong secret"),
            () => Load("encrypted pem", null),
        ];

        Assert.All(loads, load =>
        {
            var message = Assert.Throws<AccessException>(load).Message;
            Assert.Contains(folder.Path, message, StringComparison.Ordinal);
            Assert.DoesNotContain("secret", message, StringComparison.Ordinal);
        });
    }

    private ServerCertificate Load(string form, string? password = "secret")
    {
        if (form == "pfx")
        {
            var path = Path.Combine(folder.Path, "server.pfx");
            var both = new X509Certificate2Collection { made.Intermediate, made.Leaf.CopyWithPrivateKey(made.Key) };
            File.WriteAllBytes(path, both.Export(X509ContentType.Pfx, "secret")!);
            return ServerCertificate.Load(path, null, password);
        }

        var key = form == "encrypted pem"
            ? made.Key.ExportEncryptedPkcs8PrivateKeyPem(
                "secret", new PbeParameters(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 10))
            : made.Key.ExportPkcs8PrivateKeyPem();
        return form == "one pem"
            ? ServerCertificate.Load(Write("server.pem", made.ChainPem + key))
            : ServerCertificate.Load(Write("server.pem", made.ChainPem), Write("server.key", key), password);
    }

    private string Write(string name, string text)
    {
        var path = Path.Combine(folder.Path, name);
        File.WriteAllText(path, text);
        return path;
    }
}
