using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OnlineSme.Client.Sending;
using OnlineSme.Client.Transport;
using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>
/// Sends shots to one experiment, each exactly once: it keeps what is not yet acknowledged, and resends it after a broken
/// connection or a restart of the server. Safe to use from many threads.
/// </summary>
/// <remarks>
/// Samples may be <see cref="double"/>, <see cref="float"/>, <see cref="short"/>, <see cref="ushort"/> or <see cref="int"/>.
/// Shots are numbered from 0 as they are queued, and stamped with the run that is current when sending begins.
/// Once a source has failed, every send throws the <see cref="LabException"/> that says why; open another to go on.
/// </remarks>
public sealed class ShotSource : IAsyncDisposable
{
    /// <summary>In place of averages, for a readout: all rows are equally precise means of an unknown number of shots.</summary>
    public const long UnknownAverages = -1;

    private const int MostReasons = 100;

    /// <summary>Retiring only frees a place on the server early, so it is not worth a long wait.</summary>
    private static readonly TimeSpan RetireTimeout = TimeSpan.FromSeconds(2);

    private readonly Connection connection;
    private readonly Experiment experiment;
    private readonly string[] controlNames;
    private readonly KnownRun run;
    private readonly Outbox outbox;
    private readonly IngestLink link;
    private readonly CancellationTokenSource abort = new();
    private readonly List<Rejection> unreported = [];
    private long unreportedShots;
    private Task running = Task.CompletedTask;
    private long? pinnedRun;
    private int disposed;

    private ShotSource(Connection shared, Experiment experiment, KnownRun run, SourceOptions options)
    {
        // On a shared connection, a source that the server holds back would use up the flow-control window of all calls.
        connection = new(shared.Address, shared.Options);
        (this.experiment, this.run, outbox) = (experiment, run, new(options));
        controlNames = [.. experiment.Controls.Select(control => control.Name)];
        var open = new Open { Experiment = experiment.Name, ExperimentId = experiment.Id, Source = Id };
        link = new(connection, open, outbox, run, options.OnRejected ?? Remember);
    }

    /// <summary>The random id by which the server knows this source.</summary>
    public string Id { get; } = Guid.NewGuid().ToString();

    /// <summary>The run that the next shot is stamped with.</summary>
    public long Run => pinnedRun ?? run.Current.Number;

    /// <summary>What has become of the shots so far.</summary>
    public Delivery Delivery => outbox.Delivery with { Forgotten = link.Forgotten };

    /// <summary>
    /// Queues one or more whole shots, waiting while the buffer is full. The samples are free again afterwards.
    /// </summary>
    /// <param name="samples">The shots, one after another.</param>
    /// <param name="setting">Their setting, if the model has several.</param>
    /// <param name="averages">How many shots each row is the mean of.</param>
    /// <param name="cancellation">Stops waiting for room. The shots queued until then are still sent.</param>
    /// <exception cref="ArgumentException">
    /// The length, sample type, setting or averages do not fit; nothing was queued.
    /// </exception>
    public async ValueTask SendAsync<T>(
        ReadOnlyMemory<T> samples, string? setting = null, long averages = 1, CancellationToken cancellation = default)
        where T : unmanaged
    {
        var label = PlainLabel(setting, averages) with { Type = Label.TypeOf<T>() };
        for (var queued = 0; Queue(samples.Span, label, ref queued) is { } room;)
        {
            await room.WaitAsync(cancellation).ConfigureAwait(false);
        }
    }

    /// <inheritdoc cref="SendAsync{T}(ReadOnlyMemory{T}, string?, long, CancellationToken)"/>
    public ValueTask SendAsync<T>(
        T[] samples, string? setting = null, long averages = 1, CancellationToken cancellation = default)
        where T : unmanaged => SendAsync(new ReadOnlyMemory<T>(samples), setting, averages, cancellation);

    /// <summary>The blocking form of <c>SendAsync</c>, for a digitiser's callback and its native buffer.</summary>
    /// <inheritdoc cref="SendAsync{T}(ReadOnlyMemory{T}, string?, long, CancellationToken)"/>
    public void Send<T>(
        ReadOnlySpan<T> samples, string? setting = null, long averages = 1, CancellationToken cancellation = default)
        where T : unmanaged
    {
        var label = PlainLabel(setting, averages) with { Type = Label.TypeOf<T>() };
        for (var queued = 0; Queue(samples, label, ref queued) is { } room;)
        {
            room.Wait(cancellation);
        }
    }

    /// <summary>Queues results of a readout that were all taken at one point, waiting while the buffer is full.</summary>
    /// <param name="point">Their setting and controls, as from <see cref="RemoteExperiment.SuggestAsync"/>.</param>
    /// <param name="results">One number a shot, or I and Q.</param>
    /// <param name="averages">How many shots each is the mean of, or <see cref="UnknownAverages"/>.</param>
    /// <param name="cancellation">Stops waiting for room. The shots queued until then are still sent.</param>
    /// <exception cref="ArgumentException">The length, setting, controls or averages do not fit; nothing was queued.</exception>
    public async ValueTask SendAtAsync(
        Point point, ReadOnlyMemory<double> results, long averages = 1, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(point);
        var label = SweepLabel(point.Setting, averages);
        var rows = RowsAt(point, results.Span);
        for (var queued = 0; Queue<double>(rows, label, ref queued) is { } room;)
        {
            await room.WaitAsync(cancellation).ConfigureAwait(false);
        }
    }

    /// <summary>Queues results of a readout that each have their own controls, blocking while the buffer is full.</summary>
    /// <param name="rows">For each shot, its controls in the experiment's order, and then its result, or I and Q.</param>
    /// <param name="setting">Their setting, if the model has several.</param>
    /// <param name="averages">How many shots each row is the mean of, or <see cref="UnknownAverages"/>.</param>
    /// <param name="cancellation">Stops waiting for room. The shots queued until then are still sent.</param>
    /// <exception cref="ArgumentException">The length, setting or averages do not fit; nothing was queued.</exception>
    public void SendSweep(
        ReadOnlySpan<double> rows, string? setting = null, long averages = 1, CancellationToken cancellation = default)
    {
        var label = SweepLabel(setting, averages);
        for (var queued = 0; Queue(rows, label, ref queued) is { } room;)
        {
            room.Wait(cancellation);
        }
    }

    /// <summary>Begins a shot that is sent in fragments while it is measured. Several may be under way at once.</summary>
    public Trajectory BeginTrajectory(string? setting = null, long averages = 1) =>
        new(outbox, PlainLabel(setting, Math.Max(averages, 0)), experiment.Columns.Count, experiment.Samples);

    /// <summary>
    /// Waits until the server has stored every whole shot queued so far. An estimate fetched afterwards covers them.
    /// </summary>
    /// <exception cref="ShotsRejectedException">See <see cref="SourceOptions.OnRejected"/>.</exception>
    public Task FlushAsync(CancellationToken cancellation = default) => FlushAsync(last: false, cancellation);

    /// <summary>Gives up at once. Shots that are not yet acknowledged may or may not have been counted.</summary>
    public void Abort()
    {
        outbox.Fail(new ObjectDisposedException(nameof(ShotSource), "The source was aborted."));
        abort.Cancel();
    }

    /// <summary>Flushes, retires the source and closes its connection. Unless aborted, it throws if shots were lost.</summary>
    public async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref disposed, 1) == 1)
        {
            return;
        }

        try
        {
            if (!abort.IsCancellationRequested)
            {
                await FlushAsync(last: true, CancellationToken.None).ConfigureAwait(false);
            }
        }
        finally
        {
            await running.WaitAsync(RetireTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await abort.CancelAsync().ConfigureAwait(false);
            await running.ConfigureAwait(false);
            connection.Dispose();
        }
    }

    internal static async Task<ShotSource> OpenAsync(
        Connection shared, Experiment experiment, KnownRun run, SourceOptions options, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.BufferBytes);
        var source = new ShotSource(shared, experiment, run, options);
        try
        {
            using (cancellation.Register(source.abort.Cancel))
            {
                var first = await source.link.OpenFirstAsync(shared.RetriesCalls, source.abort.Token).ConfigureAwait(false);
                source.pinnedRun = options.PinRun ? run.Current.Number : null;
                source.running = source.link.RunAsync(first, source.abort.Token);
            }

            cancellation.ThrowIfCancellationRequested();
            return source;
        }
        catch
        {
            source.connection.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Queues the samples from <paramref name="queued"/> on. Returns null when done, or a task to wait on for room.
    /// </summary>
    private Task? Queue<T>(ReadOnlySpan<T> samples, in Label label, ref int queued) where T : unmanaged
    {
        var shotLength = controlNames.Length + (experiment.Columns.Count * experiment.Samples);
        if (samples.Length % shotLength != 0)
        {
            throw new ArgumentException(FormattableString.Invariant(controlNames.Length > 0
                ? $"Expected whole rows of {shotLength} numbers, with the controls first, but got {samples.Length}."
                : (FormattableString)
                $"Expected whole shots of {experiment.Columns.Count} x {experiment.Samples} samples, but got {samples.Length}."));
        }

        // In slices, because a span of bytes cannot be as long as the largest array of samples.
        var size = Unsafe.SizeOf<T>();
        var slice = shotLength * Math.Max(1, (1 << 20) / shotLength);
        Task? room = null;
        while (queued < samples.Length && room is null)
        {
            var bytes = MemoryMarshal.AsBytes(samples.Slice(queued, Math.Min(slice, samples.Length - queued)));
            queued += outbox.TryAddShots(bytes, shotLength * size, label, out room) / size;
        }

        return room;
    }

    private double[] RowsAt(Point point, ReadOnlySpan<double> results)
    {
        var (count, columns) = (controlNames.Length, experiment.Columns.Count);
        if (point.Controls.Count != count || !controlNames.All(point.Controls.ContainsKey) || results.Length % columns != 0)
        {
            throw new ArgumentException(results.Length % columns != 0
                ? "Expected I and Q for each shot, but got an odd count of numbers."
                : $"Expected the controls [{string.Join(", ", controlNames)}], "
                    + $"but got [{string.Join(", ", point.Controls.Keys)}].");
        }

        var controls = Array.ConvertAll(controlNames, name => point.Controls[name]);
        var rows = new double[results.Length / columns * (count + columns)];
        for (var row = 0; row < results.Length / columns; row++)
        {
            controls.CopyTo(rows, row * (count + columns));
            results.Slice(row * columns, columns).CopyTo(rows.AsSpan((row * (count + columns)) + count));
        }

        return rows;
    }

    private Label PlainLabel(string? setting, long averages) => controlNames.Length == 0
        ? LabelOf(setting, averages)
        : throw new ArgumentException($"The shots of '{experiment.Name}' need their controls: use SendAtAsync or SendSweep.");

    private Label SweepLabel(string? setting, long averages) => experiment.Readout
        ? LabelOf(setting, averages) with { Type = Label.TypeOf<double>(), Controls = controlNames }
        : throw new ArgumentException($"The model of '{experiment.Name}' has no [readout]: use Send or SendAsync.");

    private Label LabelOf(string? setting, long averages)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(
            experiment.Readout && averages == UnknownAverages ? 1 : averages, nameof(averages));
        var settings = experiment.Settings;
        setting = string.IsNullOrEmpty(setting) && settings.Count == 1 ? settings[0] : setting ?? "";
        return settings.Contains(setting) ? new(Run, setting, averages, default) : throw new ArgumentException(
            settings is [""] ? $"The model of '{experiment.Name}' has no settings, but the shots name '{setting}'."
            : setting.Length == 0 ? $"Name the shots' setting: one of {string.Join(", ", settings)}."
            : $"There is no setting '{setting}', only {string.Join(", ", settings)}.");
    }

    private async Task FlushAsync(bool last, CancellationToken cancellation)
    {
        var place = outbox.RequestFlush(last);
        while (outbox.WhileUnsettled(place) is { } changed)
        {
            await changed.WaitAsync(cancellation).ConfigureAwait(false);
        }

        lock (unreported)
        {
            if (unreported.Count > 0)
            {
                var error = new ShotsRejectedException(unreportedShots, [.. unreported]);
                unreported.Clear();
                unreportedShots = 0;
                throw error;
            }
        }
    }

    private void Remember(Rejection rejection)
    {
        // In a feedback loop, every reset overtakes a few shots.
        if (rejection.Code == RejectionCodes.EarlierRun && pinnedRun is null)
        {
            return;
        }

        lock (unreported)
        {
            unreportedShots += rejection.Count;
            if (unreported.Count < MostReasons)
            {
                unreported.Add(rejection);
            }
        }
    }
}
