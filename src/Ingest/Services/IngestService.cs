using Google.Protobuf;
using Grpc.AspNetCore.Server.Model;
using Grpc.Core;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Sources;
using OnlineSme.Ingest.Wire;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Services;

/// <summary>The ingest stream. It is bound by hand, so that its messages are read into pooled buffers.</summary>
internal sealed class IngestService(ExperimentRegistry registry)
{
    private async Task StreamAsync(
        IAsyncStreamReader<IngestMessage> requests, IServerStreamWriter<IngestResponse> responses, ServerCallContext context)
    {
        using var callEnded = CancellationTokenSource.CreateLinkedTokenSource(context.CancellationToken);
        var open = await ReadOpenAsync(requests, callEnded.Token);
        var experiment = Admit(open);
        var session = await experiment.OpenAsync(open, callEnded.Token);
        Task? reading = null;
        try
        {
            var first = await session.NextAsync(callEnded.Token);
            var opened = new Opened
            {
                StoreId = registry.Server.Store.Id,
                ExperimentId = experiment.Id,
                Run = first!.Run,
                RunId = first.RunId,
                Receipt = first.Receipt,
                WentBack = DescribeLosses(session, experiment.Name, first.Run),
                Forgotten = session.Forgotten,
            };
            await responses.WriteAsync(new IngestResponse { Opened = opened });
            reading = Task.Run(() => ReadAsync(requests, experiment, session, callEnded.Token));
            while (await session.NextAsync(callEnded.Token) is { } acknowledgement)
            {
                await responses.WriteAsync(new IngestResponse { Acknowledgement = acknowledgement });
            }
        }
        catch (Exception error) when (IsBrokenConnection(error))
        {
            throw Broken();
        }
        finally
        {
            // The request must not be read once this call has returned.
            await callEnded.CancelAsync();
            await (reading ?? experiment.Worker.SubmitAsync(session, IngestMessage.EndOfStream()).AsTask());
        }
    }

    private static string DescribeLosses(IngestSession session, string experiment, long run)
    {
        var losses = new List<string>();
        if (session.LostRun > 0)
        {
            losses.Add(Invariant($"run {session.LostRun}"));
        }

        if (session.Forgotten > 0)
        {
            losses.Add(Invariant($"{session.Forgotten} acknowledged row(s) of this source"));
        }

        return losses.Count == 0
            ? ""
            : Invariant($"The server's store has gone back, as after a restore: '{experiment}' has lost ")
                + Invariant($"{string.Join(" and ", losses)}. New shots count in run {run}.");
    }

    private static async Task<Open> ReadOpenAsync(IAsyncStreamReader<IngestMessage> requests, CancellationToken cancellation)
    {
        try
        {
            using var message = await requests.MoveNext(cancellation) ? requests.Current : null;
            return message?.Request?.Open
                ?? throw message?.Error ?? RequestException.BadRequest("The first message must be Open.");
        }
        catch (Exception error) when (IsBrokenConnection(error))
        {
            throw Broken();
        }
    }

    private static async Task ReadAsync(
        IAsyncStreamReader<IngestMessage> requests, LiveExperiment experiment, IngestSession session,
        CancellationToken cancellation)
    {
        RequestException? reason = null;
        try
        {
            while (await requests.MoveNext(cancellation))
            {
                if (!await experiment.Worker.SubmitAsync(session, requests.Current))
                {
                    return;
                }
            }
        }
        catch (RpcException error) when (error.StatusCode == StatusCode.ResourceExhausted)
        {
            reason = new RequestException(
                ErrorCodes.Limit, Invariant($"A message is over the limit of {ServerLimits.MessageBytes >> 20} MB."));
        }
        catch (OutOfMemoryException)
        {
            reason = RequestException.OutOfMemory();
        }
        catch (Exception error)
        {
            // Mostly the connection has broken, and nobody hears this.
            reason = error is RpcException rpc ? RequestException.BadRequest(rpc.Status.Detail) : null;
        }

        await experiment.Worker.SubmitAsync(session, IngestMessage.EndOfStream(reason));
    }

    private static bool IsBrokenConnection(Exception error) =>
        error is OperationCanceledException or IOException or InvalidOperationException;

    private static RpcException Broken() => new(new Status(StatusCode.Cancelled, "The connection has broken."));

    private LiveExperiment Admit(Open open)
    {
        Names.CheckSource(open.Source);
        if (open.StoreId.Length > 0 && open.StoreId != registry.Server.Store.Id)
        {
            throw new RequestException(
                ErrorCodes.ForeignSource,
                $"The source '{open.Source}' is bound to another store. Resend its shots to the server that first took them.");
        }

        return registry.Find(open.Experiment, open.ExperimentId);
    }

    /// <summary>Tells ASP.NET Core of the method.</summary>
    internal sealed class Binder : IServiceMethodProvider<IngestService>
    {
        public void OnServiceMethodDiscovery(ServiceMethodProviderContext<IngestService> context)
        {
            var requests = Marshallers.Create<IngestMessage>(
                (_, _) => throw new NotSupportedException("A server sends no requests."),
                payload => IngestMessage.Parse(payload.PayloadAsReadOnlySequence()));
            var responses = Marshallers.Create(
                response => response.ToByteArray(), bytes => IngestResponse.Parser.ParseFrom(bytes));
            var method = new Method<IngestMessage, IngestResponse>(
                MethodType.DuplexStreaming, V1.Ingest.Descriptor.FullName, "Stream", requests, responses);
            context.AddDuplexStreamingMethod(
                method, [], (service, reader, writer, call) => service.StreamAsync(reader, writer, call));
        }
    }
}
