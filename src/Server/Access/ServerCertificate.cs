using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using static System.FormattableString;

namespace OnlineSme.Server.Access;

/// <summary>The server's certificate with its key, and the intermediate ones that lead to an authority.</summary>
internal sealed record ServerCertificate(X509Certificate2 Leaf, X509Certificate2Collection Chain)
{
    private const string ServerAuthentication = "1.3.6.1.5.5.7.3.1";
    private const int LargestFile = 1 << 20;

    /// <param name="path">A PEM file that starts with the server's own certificate, or a PFX file.</param>
    /// <param name="keyPath">The PEM key, unless <paramref name="path"/> holds it.</param>
    /// <param name="password">That of the key or the PFX file, if it has one.</param>
    /// <exception cref="AccessException">The files cannot serve.</exception>
    public static ServerCertificate Load(string path, string? keyPath = null, string? password = null)
    {
        var bytes = Read(path);
        var text = Encoding.UTF8.GetString(bytes);
        var isPem = text.Contains("-----BEGIN ", StringComparison.Ordinal);
        if (!isPem && keyPath is not null)
        {
            throw new AccessException($"{path} is not in PEM form. A PFX file holds its own key, and takes no --tls-key.");
        }

        try
        {
            var certificate = isPem
                ? FromPem(text, keyPath is null ? text : Encoding.UTF8.GetString(Read(keyPath)), password)
                : FromPfx(bytes, password);
            certificate.CheckUse(path);
            return certificate;
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new AccessException(
                $"{path}{(keyPath is null ? "" : $" and {keyPath}")} cannot serve for TLS: {error.Message}\n"
                + "Give a PEM certificate with its key in --tls-key, or a PFX file. A password goes in $SME_TLS_PASSWORD.");
        }
    }

    private static ServerCertificate FromPem(string certificates, string key, string? password)
    {
        using var leaf = key.Contains("ENCRYPTED PRIVATE KEY", StringComparison.Ordinal)
            ? X509Certificate2.CreateFromEncryptedPem(certificates, key, password)
            : X509Certificate2.CreateFromPem(certificates, key);
        var chain = new X509Certificate2Collection();
        chain.ImportFromPem(certificates);
        chain.RemoveAt(0);

        // The TLS of Windows cannot use a key that lives only in this process, as one from PEM does.
        return new(
            OperatingSystem.IsWindows() ? X509CertificateLoader.LoadPkcs12(leaf.Export(X509ContentType.Pfx), null) : new(leaf),
            chain);
    }

    private static ServerCertificate FromPfx(byte[] bytes, string? password)
    {
        var chain = X509CertificateLoader.LoadPkcs12Collection(bytes, password);
        var leaf = chain.FirstOrDefault(certificate => certificate.HasPrivateKey)
            ?? throw new CryptographicException("It holds no private key.");
        chain.Remove(leaf);
        return new(leaf, chain);
    }

    private static byte[] Read(string path)
    {
        try
        {
            using var file = File.OpenRead(path);
            var bytes = new byte[LargestFile];
            return bytes[..file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false)];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new AccessException($"Cannot read '{path}': {error.Message}");
        }
    }

    private void CheckUse(string path)
    {
        if (DateTime.Now < Leaf.NotBefore || DateTime.Now > Leaf.NotAfter)
        {
            var (from, to) = (Leaf.NotBefore.ToUniversalTime(), Leaf.NotAfter.ToUniversalTime());
            throw new AccessException(Invariant($"{path} is valid only from {from:u} to {to:u}, so clients would refuse it."));
        }

        var uses = Leaf.Extensions.OfType<X509EnhancedKeyUsageExtension>();
        if (uses.Any(use => use.EnhancedKeyUsages[ServerAuthentication] is null))
        {
            throw new AccessException($"{path} is not for servers: its extended key usage lacks serverAuth.");
        }
    }
}
