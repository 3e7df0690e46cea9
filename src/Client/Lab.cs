using System.Collections.Concurrent;
using Grpc.Core;
using OnlineSme.Client.Sending;
using OnlineSme.Client.Transport;
using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>A client of one OnlineSme server. Safe to use from many threads. Failures are <see cref="LabException"/>s.</summary>
/// <example>
/// <code>
/// using var lab = new Lab("localhost:50051");
/// var qubit = await lab.CreateAsync("q0", File.ReadAllText("qubit.toml"));
/// await using var source = await qubit.OpenSourceAsync();
/// await source.SendAsync(samples);
/// await source.FlushAsync();
/// var alpha = (await qubit.GetEstimateAsync())["alpha"];
/// </code>
/// </example>
public sealed class Lab : IDisposable
{
    private readonly Connection connection;
    private readonly Experiments.ExperimentsClient experiments;

    // By experiment id, so that a reset through one handle reaches the sources of every other at once.
    private readonly ConcurrentDictionary<string, KnownRun> runs = new();

    /// <summary>Prepares a client. It connects at the first call.</summary>
    /// <param name="address"><c>host</c>, <c>host:port</c>, or an <c>http</c> or <c>https</c> URL.</param>
    /// <param name="options">Token, certificates and reconnection.</param>
    /// <exception cref="ArgumentException">
    /// The address or the token is malformed, or the token would go to another machine unencrypted although the address
    /// does not say <c>http://</c>.
    /// </exception>
    public Lab(string address = "localhost:50051", LabOptions? options = null)
    {
        var url = Connection.ParseAddress(address, options?.TrustedCertificates is null ? "http" : "https")
            ?? throw new ArgumentException($"'{address}' is not a server's address, such as http://localhost:50051.");
        if (options?.Token?.Any(character => character is < '!' or > '~') == true)
        {
            throw new ArgumentException("A token may hold only printable ASCII characters, and no spaces.");
        }

        if (url.Scheme == "http" && options?.TrustedCertificates is not null)
        {
            throw new ArgumentException($"A certificate to trust needs an https address, but the server is {address}.");
        }

        if (url is { Scheme: "http", IsLoopback: false } && !string.IsNullOrEmpty(options?.Token)
            && !address.Contains("://", StringComparison.Ordinal))
        {
            throw new ArgumentException(
                $"The token would travel to {url.Host} unencrypted. Begin the address with https://, or http:// to allow that.");
        }

        connection = new(url, options ?? new());
        experiments = new(connection.Channel);
    }

    /// <summary>The server's URL.</summary>
    public Uri Address => connection.Address;

    /// <summary>Makes an experiment, or finds it if it exists with the same model.</summary>
    /// <param name="name">Up to 64 letters, digits, dots, dashes and underscores.</param>
    /// <param name="modelText">The text of the model file.</param>
    /// <param name="fileName">What errors call the model file.</param>
    /// <param name="cancellation">Stops waiting.</param>
    public async Task<RemoteExperiment> CreateAsync(
        string name, string modelText, string fileName = "model", CancellationToken cancellation = default)
    {
        var request = new CreateRequest { Name = name, ModelText = modelText, FileName = fileName };
        var call = () => experiments.CreateAsync(request, cancellationToken: cancellation);
        return Handle(await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false));
    }

    /// <summary>Finds an experiment.</summary>
    public async Task<RemoteExperiment> GetAsync(string name, CancellationToken cancellation = default)
    {
        var call = () => experiments.GetAsync(new() { Name = name }, cancellationToken: cancellation);
        return Handle(await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false));
    }

    /// <summary>All experiments by name, without their model text and runs.</summary>
    public async Task<IReadOnlyList<Experiment>> ListAsync(CancellationToken cancellation = default)
    {
        var call = () => experiments.ListAsync(new(), cancellationToken: cancellation);
        return (await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false)).Experiments;
    }

    /// <summary>The experiments that have been asked for and are not ready yet, by name.</summary>
    public async Task<IReadOnlyList<Preparation>> ListPreparingAsync(CancellationToken cancellation = default)
    {
        var call = () => experiments.ListAsync(new(), cancellationToken: cancellation);
        return (await connection.RepeatCallAsync(call, cancellation).ConfigureAwait(false)).Preparing;
    }

    /// <summary>Removes an experiment with all its runs, or cancels its preparation.</summary>
    public async Task DeleteAsync(string name, CancellationToken cancellation = default)
    {
        var attempts = 0;
        try
        {
            await connection.RepeatCallAsync(Start, cancellation).ConfigureAwait(false);
        }
        catch (LabException error) when (error.Code == ErrorCodes.NoExperiment && attempts > 1)
        {
            // Only the answer to an earlier attempt was lost.
        }

        AsyncUnaryCall<DeleteResponse> Start()
        {
            attempts++;
            return experiments.DeleteAsync(new() { Name = name }, cancellationToken: cancellation);
        }
    }

    /// <summary>Closes the connection. Sources have connections of their own, and go on until they are disposed.</summary>
    public void Dispose() => connection.Dispose();

    private RemoteExperiment Handle(Experiment experiment) =>
        new(connection, experiment, runs.GetOrAdd(experiment.Id, _ => new(experiment.Name, connection.Options)));
}
