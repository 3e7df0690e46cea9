namespace OnlineSme.V1;

/// <summary>An estimate as a server gives it. estimate.proto explains each field.</summary>
public sealed partial class Estimate
{
    /// <summary>The parameter of that name. Its value means something only if the estimate is <see cref="Usable"/>.</summary>
    /// <exception cref="KeyNotFoundException">The model has no such parameter.</exception>
    public ParameterEstimate this[string name] =>
        Parameters.FirstOrDefault(parameter => parameter.Name == name) ?? throw new KeyNotFoundException(
            $"There is no parameter '{name}', only {string.Join(", ", Parameters.Select(known => known.Name))}.");
}
