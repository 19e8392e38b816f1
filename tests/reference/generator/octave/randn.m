function draws = randn(varargin)
% No noise, so that the mean of a conditional forecast is exact. Nothing else that is random is compared.
  draws = [];
  if nargin == 0 || ! ischar(varargin{1})
    draws = zeros(varargin{:});
  end
end
