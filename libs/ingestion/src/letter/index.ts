export { renderLetter, type LetterInput } from './render-letter';
