using Grpc.Core;
using OnlineSme.Client.Transport;
using OnlineSme.V1;
using Call = Grpc.Core.AsyncDuplexStreamingCall<OnlineSme.V1.IngestRequest, OnlineSme.V1.IngestResponse>;

namespace OnlineSme.Client.Sending;

/// <summary>Carries an outbox to the server, over as many streams as it takes.</summary>
internal sealed class IngestLink(Connection connection, Open open, Outbox outbox, KnownRun run, Action<Rejection> onRejected)
{
    private readonly Ingest.IngestClient ingest = new(connection.Channel);
    private readonly Outage outage = new(connection.Options);
    private volatile bool retired;
    private long forgotten;

    /// <summary>The settled shots that a restored store has lost.</summary>
    public long Forgotten => Volatile.Read(ref forgotten);

    /// <summary>Opens the first stream. It waits for an experiment that is not ready, and if told to for the server.</summary>
    public async Task<Call> OpenFirstAsync(bool awaitsServer, CancellationToken abort)
    {
        while (true)
        {
            try
            {
                return await OpenAsync(abort).ConfigureAwait(false);
            }
            catch (LabException error) when (awaitsServer || error.Code is ErrorCodes.Busy or ErrorCodes.Restoring)
            {
                if (!await outage.PauseAsync(error, abort).ConfigureAwait(false))
                {
                    throw;
                }
            }
        }
    }

    /// <summary>Opens a stream, binding the source to the server's store if it is the first.</summary>
    public async Task<Call> OpenAsync(CancellationToken abort)
    {
        (open.KnownRun, open.KnownRunId) = run.Current;
        var call = ingest.Stream(cancellationToken: abort);
        try
        {
            await TryWriteAsync(call, new() { Open = open }).ConfigureAwait(false);
            var opened = (await connection.ReadAsync(call.ResponseStream, abort).ConfigureAwait(false)).Opened;
            open.StoreId = opened.StoreId;
            open.Receipt = opened.Receipt;
            Interlocked.Add(ref forgotten, opened.Forgotten);
            if (opened.WentBack.Length > 0)
            {
                run.ReportLosses(opened.WentBack);
            }

            run.Saw(opened.Run, opened.RunId);
            return call;
        }
        catch
        {
            call.Dispose();
            throw;
        }
    }

    /// <summary>Runs until the source has retired or failed. A failure goes to the outbox.</summary>
    public async Task RunAsync(Call first, CancellationToken abort)
    {
        try
        {
            for (var call = first; !retired; call = null)
            {
                try
                {
                    await CarryAsync(call ?? await OpenAsync(abort).ConfigureAwait(false), abort).ConfigureAwait(false);
                }
                catch (LabException error) when (!retired)
                {
                    if (outbox.Delivery.Pending == 0)
                    {
                        outage.Forgive();
                    }

                    if (!await outage.PauseAsync(error, abort).ConfigureAwait(false))
                    {
                        throw WithLosses(error);
                    }
                }
            }
        }
        catch (Exception error)
        {
            outbox.Fail(error);
        }
    }

    /// <summary>A write fails only when the stream has ended, and the reader learns why.</summary>
    private static async Task<bool> TryWriteAsync(Call call, IngestRequest request)
    {
        try
        {
            await call.RequestStream.WriteAsync(request).ConfigureAwait(false);
            if (request.Retire is not null)
            {
                await call.RequestStream.CompleteAsync().ConfigureAwait(false);
            }

            return true;
        }
        catch (Exception error)
            when (error is RpcException or IOException or HttpRequestException or InvalidOperationException
                or OperationCanceledException)
        {
            return false;
        }
    }

    /// <summary>Writes and reads one stream. It always ends in an exception, which after retiring means nothing.</summary>
    private async Task CarryAsync(Call call, CancellationToken abort)
    {
        using var ended = new CancellationTokenSource();
        outbox.Rewind();
        var writer = WriteAsync(call, ended.Token);
        try
        {
            // While shots are waiting, only an acknowledgement shows that the server works: its disk may be full.
            if (outbox.Delivery.Pending == 0)
            {
                outage.End();
            }

            while (true)
            {
                Receive((await connection.ReadAsync(call.ResponseStream, abort).ConfigureAwait(false)).Acknowledgement);
            }
        }
        finally
        {
            ended.Cancel();
            call.Dispose();
            outbox.WakeWriter();
            await writer.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task WriteAsync(Call call, CancellationToken ended)
    {
        while (!retired)
        {
            if (outbox.TryTake(out var more, ended) is not { } request)
            {
                await more!.ConfigureAwait(false);
                continue;
            }

            retired = request.Retire is not null;
            if (!await TryWriteAsync(call, request).ConfigureAwait(false))
            {
                return;
            }
        }
    }

    private void Receive(Acknowledgement? acknowledgement)
    {
        if (acknowledgement is null)
        {
            return;
        }

        // Reasons first, so that a flush which this acknowledgement completes has seen them.
        run.Saw(acknowledgement.Run, acknowledgement.RunId);
        open.Receipt = acknowledgement.Receipt;
        foreach (var rejection in acknowledgement.Rejections)
        {
            onRejected(rejection);
        }

        outage.End();
        outbox.Settle(acknowledgement);
    }

    private LabException WithLosses(LabException error)
    {
        var delivery = outbox.Delivery;
        var losses = FormattableString.Invariant(
            $"{delivery.Delivered:N0} shots were acknowledged; {delivery.Pending:N0} more may or may not have been counted.");
        return delivery.Pending > 0 ? new(error.Status, error.Code, $"{error.Message} {losses}", error) : error;
    }
}
