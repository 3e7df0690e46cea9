using System.Security.Authentication;
using System.Security.Cryptography;
using NATS.Client.Core;
using NATS.Client.JetStream;

namespace OnlineSme.Cluster.Broker;

/// <summary>Tells a broker that is away from one that is set up wrongly, and says what to do about each.</summary>
internal static class BrokerFaults
{
    // JetStream's own numbers for its errors.
    private const int NotEnabledForAccount = 10039;
    private const int MaxBytesRequired = 10113;

    /// <summary>Whether the broker and this node do not accept each other, which trying again will not mend.</summary>
    public static bool IsRefusal(Exception? error) =>
        error is NatsServerException { IsAuthError: true } or AuthenticationException or CryptographicException
        || (error is not null && IsRefusal(error.InnerException));

    /// <summary>One or two sentences about why a session ended.</summary>
    public static string Explain(Exception error, string bucket) => error.GetBaseException() switch
    {
        TimeoutException or OperationCanceledException or NatsNoReplyException => "It does not answer.",
        NatsServerException { IsAuthError: true } refusal => $"It refuses this node's credentials. {refusal.Message}.",
        NatsJSApiException { Error.ErrCode: NotEnabledForAccount } =>
            "JetStream is not enabled for this node's account. Enable it in the broker's configuration.",
        NatsJSApiException { Error.ErrCode: MaxBytesRequired } =>
            $"This node's account requires max_bytes on every stream. Make the bucket '{bucket}' on the broker, "
            + "with a history of 1 and a limit on its size.",
        NatsJSApiException refusal => $"JetStream refuses: {refusal.Error.Description?.TrimEnd('.')}.",
        var cause => cause.Message.TrimEnd('.') + ".",
    };

    public static IOException NoJetStream() => new("It runs without JetStream. Start nats-server with -js.");

    /// <summary>The subject is cut short: most end in an id that changes, and one fault should be logged once.</summary>
    public static IOException Denied(string complaint, string bucket)
    {
        string[] needed = ["$JS.API.", "$JS.FC.", $"$KV.{bucket}.", "_INBOX."];
        var family = Array.Find(needed, start => complaint.Contains($"\"{start}", StringComparison.Ordinal));
        var denied = family is null ? $"a subject ({complaint})" : $"subjects under {family}>";
        return new(
            $"It denies this node {denied}. Its user needs permission to publish to $JS.API.>, $JS.FC.> and $KV.{bucket}.>, "
            + "and to subscribe to _INBOX.> for the replies.");
    }
}
