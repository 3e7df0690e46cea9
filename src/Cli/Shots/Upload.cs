using System.Numerics;
using System.Runtime.InteropServices;
using OnlineSme.Cli.Views;
using OnlineSme.Client;
using OnlineSme.Records;
using OnlineSme.V1;

namespace OnlineSme.Cli.Shots;

/// <summary>One command's stream of rows to an experiment.</summary>
internal sealed class Upload
{
    /// <summary>How long an interrupted command waits to learn the fate of the rows under way.</summary>
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(5);

    private ShotSource source = null!;
    private byte[] packed = [];
    private volatile bool overtaken;
    private bool isSweep;

    /// <summary>Whether all rows belong to the run in which the upload began. Otherwise it follows resets.</summary>
    public bool PinRun { get; init; }

    /// <summary>Whether a reset has cost it rows.</summary>
    public bool Overtaken => overtaken;

    public long Run => source.Run;

    public RejectionReport Rejections { get; } = new();

    public Delivery Delivery => source.Delivery;

    /// <summary>Lets <paramref name="produce"/> send, and returns when all is acknowledged, also after Ctrl-C.</summary>
    public async Task RunAsync(RemoteExperiment experiment, Action produce, CancellationToken stop)
    {
        var options = new SourceOptions { PinRun = PinRun, OnRejected = OnRejected };
        isSweep = experiment.Info.Readout;
        source = await experiment.OpenSourceAsync(options, stop);
        using var patience = new CancellationTokenSource();
        using var hurry = stop.Register(() => patience.CancelAfter(DrainTime));
        await using (source)
        {
            // On a thread of its own, because it blocks: on files, on the clock and on the server.
            var producing = Task.Factory.StartNew(
                produce, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            await producing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            try
            {
                await source.FlushAsync(patience.Token);
            }
            catch (OperationCanceledException)
            {
                source.Abort();
                throw new FailureException($"Interrupted. {Account()}");
            }

            try
            {
                await producing;
            }
            catch (OperationCanceledException) when (stop.IsCancellationRequested)
            {
                // The caller reports how far it came.
            }
            catch (RecordFileException error)
            {
                throw new UsageException($"{error.Message}\n{Account()}");
            }
        }
    }

    /// <summary>Sends rows of [column, sample] as the given type. Integer types round and saturate, like an ADC.</summary>
    public void Send(ReadOnlySpan<double> rows, StoredType type, string setting, long averages, CancellationToken stop)
    {
        switch (type)
        {
            case var _ when isSweep: source.SendSweep(rows, setting, averages, stop); break;
            case StoredType.Float64: source.Send(rows, setting, averages, stop); break;
            case StoredType.Float32: source.Send(Pack<float>(rows), setting, averages, stop); break;
            case StoredType.Int16: source.Send(Pack<short>(rows), setting, averages, stop); break;
            case StoredType.UInt16: source.Send(Pack<ushort>(rows), setting, averages, stop); break;
            default: source.Send(Pack<int>(rows), setting, averages, stop); break;
        }
    }

    /// <summary>"Sent 1,000 shots to q0."</summary>
    public string Summary(string experiment, long averages) => averages <= 1
        ? $"Sent {Words.Count(Delivery.Delivered, averages == 1 ? "shot" : "row")} to {experiment}."
        : $"Sent {Words.Count(Delivery.Delivered, "row")} of {Words.Count(averages, "shot")} to {experiment}.";

    private void OnRejected(Rejection rows)
    {
        overtaken |= rows.Code == RejectionCodes.EarlierRun;
        Rejections.Add(rows.First, rows.Count, rows.Reason);
    }

    private string Account() => $"The server has counted {Words.Count(Delivery.Delivered, "row")}" +
        (Delivery.Pending > 0 ? $", and perhaps up to {Words.Count(Delivery.Pending, "other")}." : ".");

    private ReadOnlySpan<T> Pack<T>(ReadOnlySpan<double> rows) where T : unmanaged, INumberBase<T>
    {
        if (packed.Length < rows.Length * sizeof(int))
        {
            packed = new byte[rows.Length * sizeof(int)];
        }

        var samples = MemoryMarshal.Cast<byte, T>(packed.AsSpan())[..rows.Length];
        for (var i = 0; i < rows.Length; i++)
        {
            samples[i] = T.CreateSaturating(typeof(T) == typeof(float) ? rows[i] : Math.Round(rows[i]));
        }

        return samples;
    }
}
