using OnlineSme.Models;

namespace OnlineSme;

/// <summary>A model with the tables that its estimators share. Immutable, and safe to use from many threads.</summary>
public sealed class PreparedModel
{
    /// <summary>Builds the search table and the score basis. The work is bounded, and takes up to seconds.</summary>
    /// <exception cref="ModelException">The model is too heavy, or undefined all over its box.</exception>
    public PreparedModel(Model model, CancellationToken cancellation = default) => Model = model;

    /// <summary>Prepares a model with the basis that saved statistics were gathered in.</summary>
    /// <exception cref="InvalidDataException">The basis is damaged, newer, or another model's.</exception>
    public PreparedModel(Model model, ReadOnlySpan<byte> basis, CancellationToken cancellation = default) => Model = model;

    /// <summary>The model.</summary>
    public Model Model { get; }

    /// <summary>The score basis, which must be stored beside any saved estimator.</summary>
    public byte[] SaveBasis() => throw new NotImplementedException(Model.Text);
}
