namespace OnlineSme.V1;

/// <summary>An estimate as a server gives it. estimate.proto explains each field.</summary>
public sealed partial class Estimate
{
    /// <summary>
    /// The parameter or derived quantity of that name. Its value means something only if the estimate is <see cref="Usable"/>.
    /// </summary>
    /// <exception cref="KeyNotFoundException">The model has none of that name.</exception>
    public ParameterEstimate this[string name] =>
        this.Quantities().FirstOrDefault(quantity => quantity.Name == name) ?? throw new KeyNotFoundException(
            $"There is no parameter '{name}', only {string.Join(", ", this.Quantities().Select(known => known.Name))}.");
}
