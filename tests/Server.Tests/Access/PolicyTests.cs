using System.Net;
using OnlineSme.Server.Access;

namespace OnlineSme.Server.Tests;

/// <summary>The rules for network addresses, which no test listens on.</summary>
public sealed class PolicyTests
{
    private static readonly ServerCertificate Certificate = new(new TestCertificates().Leaf, []);

    [Theory]
    [InlineData("127.0.0.1", "", true)]
    [InlineData("::1", "", true)]
    [InlineData("0.0.0.0", "", false)]
    [InlineData("::", "tls", false)]
    [InlineData("192.0.2.7", "token", false)]
    [InlineData("192.0.2.7", "tls token", true)]
    [InlineData("192.0.2.7", "no-tls", false)]
    [InlineData("192.0.2.7", "no-token", false)]
    [InlineData("192.0.2.7", "token no-token", false)]
    [InlineData("192.0.2.7", "no-tls token", true)]
    [InlineData("192.0.2.7", "tls no-token", true)]
    [InlineData("0.0.0.0", "no-tls no-token", true)]
    public void Check_OfAnAddress_NeedsTlsAndATokenOffLoopbackUnlessEachIsWaived(string address, string given, bool allowed)
    {
        var words = given.Split(' ');
        var options = (words.Contains("token") ? WebServer.WithTokens : new()) with
        {
            Bind = IPAddress.Parse(address),
            Certificate = words.Contains("tls") ? Certificate : null,
            AllowNoTls = words.Contains("no-tls"),
            AllowNoToken = words.Contains("no-token"),
        };

        Assert.Equal(allowed ? null : typeof(AccessException), Record.Exception(options.Check)?.GetType());
    }

    [Fact]
    public async Task Start_OnANetworkAddressUnprotected_IsRefusedBeforeTheStoreIsOpened()
    {
        // The store cannot open under a file, so not even a broken rule would get as far as listening.
        var options = new ServerOptions
        {
            DataDirectory = Path.Combine(typeof(PolicyTests).Assembly.Location, "store"),
            Access = new() { Bind = IPAddress.Parse("192.0.2.7") },
        };

        var refusal = await Assert.ThrowsAsync<AccessException>(() => SmeServer.StartAsync(options).Soon());

        Assert.Matches("(?s)192.0.2.7.*--tls-cert.*--write-token-file", refusal.Message);
    }

    [Theory]
    [InlineData("192.0.2.7", true)]
    [InlineData("[2001:db8::7]", true)]
    [InlineData("LABPC", true)]
    [InlineData("sme.lab.example", true)]
    [InlineData("sme.lab.example.other.example", false)]
    [InlineData("192.0.2.7.other.example", false)]
    [InlineData("", false)]
    public void IsOwnHost_OnANetwork_KnowsAddressesTheMachineAndTheCertificate(string host, bool own) => Assert.Equal(
        own, new BrowserPolicy(new() { Bind = IPAddress.Any, Certificate = Certificate }, "labpc").IsOwnHost(host));

    [Theory]
    [InlineData("*", "http://grafana.example")]
    [InlineData("lab:8051", "http://grafana.example")]
    [InlineData("lab", "*")]
    [InlineData("lab", "null")]
    [InlineData("lab", "grafana.example:3000")]
    [InlineData("lab", "http://grafana.example/panel")]
    public void Check_OfAMalformedHostOrOrigin_Refuses(string host, string origin) =>
        Assert.Throws<AccessException>(new AccessOptions { Hosts = [host], Origins = [origin] }.Check);

    [Fact]
    public void Parse_OfATokenFile_SkipsCommentsAndBlankLines() => Assert.Equal(
        [WebServer.ReadToken, WebServer.WriteToken],
        AccessTokens.Parse($"# the wall display\r\n {WebServer.ReadToken} \r\n\r\n{WebServer.WriteToken}\n", "tokens"));

    [Theory]
    [InlineData("# nothing\n", "holds no token")]
    [InlineData("\nsecret", "line 2 of tokens must have 16 to")]
    [InlineData("secret with some spaces", "without spaces")]
    [InlineData("secret-0123456789-é", "ASCII")]
    public void Parse_OfABadToken_SaysWhyWithoutRepeatingIt(string text, string reason)
    {
        var message = Assert.Throws<AccessException>(() => AccessTokens.Parse(text, "tokens")).Message;

        Assert.Contains(reason, message, StringComparison.Ordinal);
        Assert.DoesNotContain("secret", message, StringComparison.Ordinal);
    }

    [Fact]
    public void Tokens_WithOneOfBothKinds_AreRefused() =>
        Assert.Throws<AccessException>(() => new AccessTokens([WebServer.ReadToken], [WebServer.ReadToken]));
}
