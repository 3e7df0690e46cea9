using System.Net;

namespace OnlineSme.Client.Transport;

/// <summary>
/// Fails an ingest stream that the HTTP stack would replay. It replays a request that a closing connection has refused, but the
/// messages already written are not written again, so the server would wait for ever for the stream's first one.
/// </summary>
internal sealed class NoReplayHandler(HttpMessageHandler inner) : DelegatingHandler(inner)
{
    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        if (request is { Content: { } content, RequestUri.AbsolutePath: "/onlinesme.v1.Ingest/Stream" })
        {
            request.Content = new SentOnce(content);
        }

        return base.SendAsync(request, cancellationToken);
    }

    private sealed class SentOnce : HttpContent
    {
        private readonly HttpContent content;
        private int attempts;

        public SentOnce(HttpContent content)
        {
            this.content = content;
            Headers.ContentType = content.Headers.ContentType;
        }

        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
            Interlocked.Increment(ref attempts) == 1
                ? content.CopyToAsync(stream, context)
                : Task.FromException(new IOException("The connection closed as the stream began."));

        protected override bool TryComputeLength(out long length)
        {
            length = 0;
            return false;
        }
    }
}
