using OnlineSme.Contrast;
using OnlineSme.Filtering;
using OnlineSme.Sweeps;

namespace OnlineSme;

/// <summary>A model with the tables that its estimators share. Immutable, and safe to use from many threads.</summary>
public sealed class PreparedModel
{
    private readonly ContrastTables? _records;

    /// <summary>
    /// Builds the search table and the score basis. The work is bounded, and takes up to seconds for most models.
    /// </summary>
    /// <exception cref="ModelException">The model is too heavy, or undefined all over its box.</exception>
    public PreparedModel(Model model, CancellationToken cancellation = default)
        : this(null, model, cancellation)
    {
    }

    /// <summary>Prepares a model with the basis that saved statistics were gathered in.</summary>
    /// <exception cref="InvalidDataException">The basis is damaged, newer, or another model's.</exception>
    public PreparedModel(Model model, ReadOnlySpan<byte> basis, CancellationToken cancellation = default)
        : this(basis.ToArray(), model, cancellation)
    {
    }

    private PreparedModel(byte[]? basis, Model model, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(model);
        Sweep = model.HasReadout ? new(model, basis, cancellation) : null;
        _records = model.HasReadout ? null
            : model.Estimation.Likelihood && FilterLimits.RefusalAfterTrial(model) is string refusal
            ? throw new ModelException(refusal)
            : new(model, basis, cancellation);
    }

    private PreparedModel(ContrastTables? records, SweepTables? sweep)
    {
        _records = records;
        Sweep = sweep;
    }

    /// <summary>The model.</summary>
    public Model Model => Sweep?.Model ?? Tables.Model;

    /// <summary>Those of a model with records.</summary>
    internal ContrastTables Tables => _records ?? throw new InvalidOperationException("A [readout] has no records.");

    /// <summary>Those of a model with a <c>[readout]</c>, and otherwise null.</summary>
    internal SweepTables? Sweep { get; }

    /// <summary>The score basis, which must be stored beside any saved estimator.</summary>
    public byte[] SaveBasis() => Sweep?.SaveBasis() ?? Tables.SaveBasis();

    /// <inheritdoc cref="Model.WithPriorValues"/>
    internal PreparedModel WithPriorValues(double[] values) =>
        new(_records?.WithPriorValues(values), Sweep?.WithPriorValues(values));
}
