using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace OnlineSme.Server.Tests;

/// <summary>An authority, an intermediate one, and a server's certificate for 127.0.0.1 and sme.lab.example.</summary>
internal sealed class TestCertificates
{
    private static readonly DateTimeOffset Now = DateTimeOffset.UtcNow;

    public TestCertificates(int daysLeft = 100)
    {
        var root = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        Root = Request("root", root, authority: true).CreateSelfSigned(Now.AddDays(-30), Now.AddDays(300));
        var middle = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        Intermediate = Request("intermediate", middle, authority: true).Create(Root, Now.AddDays(-20), Now.AddDays(200), [1]);

        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        names.AddDnsName("sme.lab.example");
        var leaf = Request("server", Key, authority: false);
        leaf.CertificateExtensions.Add(names.Build());
        Leaf = leaf.Create(Intermediate.CopyWithPrivateKey(middle), Now.AddDays(-10), Now.AddDays(daysLeft), [2]);
    }

    public X509Certificate2 Root { get; }

    public X509Certificate2 Intermediate { get; }

    public X509Certificate2 Leaf { get; }

    public ECDsa Key { get; } = ECDsa.Create(ECCurve.NamedCurves.nistP256);

    public string ChainPem => $"{Leaf.ExportCertificatePem()}\n{Intermediate.ExportCertificatePem()}\n";

    private static CertificateRequest Request(string name, ECDsa key, bool authority) =>
        new($"CN=test {name} {Guid.NewGuid():N}", key, HashAlgorithmName.SHA256)
        {
            CertificateExtensions = { new X509BasicConstraintsExtension(authority, false, 0, critical: true) },
        };
}
